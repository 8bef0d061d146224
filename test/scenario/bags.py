"""Reads bags with rosbags alone, as a check on the recorder that shares no code with it."""

from collections import defaultdict

import numpy as np
import yaml
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

STANDARD_TYPES = get_typestore(Stores.ROS2_HUMBLE)


def messages_in(bag):
    messages = defaultdict(list)
    with AnyReader([bag]) as reader:
        for connection, _, raw in reader.messages():
            messages[connection.topic].append(reader.deserialize(raw, connection.msgtype))
    return messages


def messages_on(bag, topic):
    """For a standard type. It is far quicker than compiling the bag's own definitions."""
    with Reader(bag) as reader:
        [connection] = [each for each in reader.connections if each.topic == topic]
        rows = reader.messages([connection])
        return [STANDARD_TYPES.deserialize_cdr(raw, connection.msgtype) for *_, raw in rows]


def metadata_of(bag):
    return yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]


def xyz(vectors):
    return np.array([[vector.x, vector.y, vector.z] for vector in vectors])


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def assert_same_datasets(ours, theirs, tolerance=0.0):
    assert (ours.channels, ours.period) == (theirs.channels, theirs.period)
    for one, other in zip(ours.episodes, theirs.episodes, strict=True):
        np.testing.assert_allclose(one.values, other.values, rtol=0, atol=tolerance)
        if one.overhead is not None:
            np.testing.assert_allclose(one.overhead.ego, other.overhead.ego, atol=1e-6)
            np.testing.assert_allclose(one.overhead.lead, other.overhead.lead, atol=1e-6)
        aside = {"values": None, "overhead": None}
        np.testing.assert_equal(vars(one) | aside, vars(other) | aside)
