"""The files of a ROS 2 bag.

The storage is rosbags'. The metadata is written here, because rosbags' Writer spends longer on a
short drive's YAML than everything else takes together.
"""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag2 import CompressionMode
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer
from rosbags.typesys import Stores, get_typestore

from stl_predictor.scenario.recording.messages import Topic

METADATA_VERSION = 8
"""Humble cannot parse the QoS of version 9."""

DEFAULT_QOS = ""


class _Storage(Sqlite3Writer):
    """A draft needs no journal, and no waiting for the disk."""

    SQLITE_SCHEMA = "PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF;" + Sqlite3Writer.SQLITE_SCHEMA


def write_bag(
    bag: Path, stamps: Sequence[int], topics: Sequence[Topic], notes: Mapping[str, str]
) -> None:
    """Every topic has one message at each stamp."""
    bag.mkdir()
    storage = _Storage(bag, CompressionMode.NONE)
    connections = [_connection(i + 1, t.name, t.message_type) for i, t in enumerate(topics)]
    for connection in {each.msgtype: each for each in connections}.values():
        storage.add_msgtype(connection)
    for connection in connections:
        storage.add_connection(connection, DEFAULT_QOS)
    for step, stamp in enumerate(stamps):
        for connection, topic in zip(connections, topics, strict=True):
            storage.write(connection, stamp, topic.messages[step].data)
    metadata = _metadata(storage.path.name, stamps, connections, notes)
    storage.close(METADATA_VERSION, _dump(metadata))
    (bag / "metadata.yaml").write_text(_dump({"rosbag2_bagfile_information": metadata}), "utf-8")


def _dump(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))


@functools.cache
def _connection(number: int, topic: str, message_type: str) -> Connection:
    types = get_typestore(Stores.ROS2_HUMBLE)
    text, _ = types.generate_msgdef(message_type, ros_version=2)
    return Connection(
        id=number,
        topic=topic,
        msgtype=message_type,
        msgdef=MessageDefinition(MessageDefinitionFormat.MSG, text),
        digest=types.hash_rihs01(message_type),
        msgcount=0,
        ext=ConnectionExtRosbag2(serialization_format="cdr", offered_qos_profiles=[]),
        owner=None,
    )


def _metadata(
    file: str, stamps: Sequence[int], connections: Sequence[Connection], notes: Mapping[str, str]
) -> dict[str, Any]:
    def extent() -> dict[str, Any]:
        """New objects each time, or YAML would write the second as an alias."""
        return {
            "starting_time": {"nanoseconds_since_epoch": stamps[0]},
            "duration": {"nanoseconds": stamps[-1] - stamps[0]},
            "message_count": len(stamps) * len(connections),
        }

    return {
        "version": METADATA_VERSION,
        "storage_identifier": "sqlite3",
        "compression_format": "",
        "compression_mode": "",
        "ros_distro": "rosbags",
        "relative_file_paths": [file],
        "files": [{"path": file, **extent()}],
        "custom_data": dict(notes),
        "topics_with_message_count": [
            {
                "message_count": len(stamps),
                "topic_metadata": {
                    "name": connection.topic,
                    "type": connection.msgtype,
                    "type_description_hash": connection.digest,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": DEFAULT_QOS,
                },
            }
            for connection in connections
        ],
        **extent(),
    }
