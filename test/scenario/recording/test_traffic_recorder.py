from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from scenario.bags import contents, messages_in, metadata_of, xyz
from stl_predictor.data.bags.bag import open_bag
from stl_predictor.errors import DataError
from stl_predictor.scenario.recording.object_lists import Classification, Sightings
from stl_predictor.scenario.recording.traffic_recorder import TrafficRecorder
from stl_predictor.scenario.world import Motion
from stl_predictor.signals.scene.map_table import read_map_table
from stl_predictor.signals.scene.road_map import RoadMap

STAMPS = 5_900_000_000 + 100_000_000 * np.arange(6)
COUNTS = [2, 0, 3, 1, 4, 0]
ROAD_MAP = RoadMap([[1, 2, 3, 4]], [[5, 6, 7, 8]])

random = np.random.default_rng(0)
EGO = Motion(*random.uniform(-1, 1, (3, 3, len(STAMPS))))
OTHERS = Sightings(
    np.repeat(STAMPS, COUNTS),
    random.integers(2**32, size=sum(COUNTS)),
    random.choice(list(Classification), sum(COUNTS)),
    Motion(*random.uniform(-1, 1, (3, 3, sum(COUNTS)))),
    random.uniform(1, 5, (3, sum(COUNTS))),
)


def write(recorder, steps):
    others = OTHERS.select(np.isin(OTHERS.stamps, STAMPS[steps]))
    recorder.write(STAMPS[steps], EGO.select(steps), others)


def record(bag, batches):
    with closing(TrafficRecorder(bag, {"world": "test"}, ROAD_MAP)) as recorder:
        for steps in batches:
            write(recorder, steps)
    return bag


def test_rosbags_reads_back_every_road_user(tmp_path):
    bag = record(tmp_path / "bag", [slice(None)])
    lists = messages_in(bag)["/objects"]
    assert [len(message.objects) for message in lists] == COUNTS
    assert [m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for m in lists] == list(STAMPS)
    entries = [entry for message in lists for entry in message.objects]
    assert [entry.id for entry in entries] == list(OTHERS.ids)
    assert [entry.classification for entry in entries] == list(OTHERS.classes)
    np.testing.assert_array_equal(xyz(e.pose.position for e in entries).T, OTHERS.motion.position)
    np.testing.assert_array_equal(xyz(e.twist.linear for e in entries).T, OTHERS.motion.velocity)
    np.testing.assert_array_equal([e.shape.dimensions for e in entries], OTHERS.sizes.T)
    turns = Rotation.from_quat([[getattr(e.pose.orientation, a) for a in "xyzw"] for e in entries])
    np.testing.assert_allclose(turns.as_euler("xyz").T, OTHERS.motion.attitude)
    assert read_map_table(bag / "map.csv").stop_lines.tolist() == [[5, 6, 7, 8]]
    assert metadata_of(bag)["custom_data"] == {"world": "test"}


def test_the_messages_do_not_depend_on_how_the_steps_are_batched(tmp_path):
    def stored(bag):
        with open_bag(bag) as opened:
            return list(opened.cdr_messages(opened.topics))

    at_once = record(tmp_path / "one", [slice(None)])
    in_parts = record(tmp_path / "two", [[0], [1], [2, 3, 4], [5]])
    assert stored(in_parts) == stored(at_once)
    assert metadata_of(in_parts)["message_count"] == 2 * len(STAMPS)


def test_what_was_written_can_be_read_before_the_bag_is_closed(tmp_path):
    with closing(TrafficRecorder(tmp_path / "bag", {}, ROAD_MAP)) as recorder:
        write(recorder, [0, 1, 2])
        with open_bag(tmp_path / "bag") as bag:
            assert [len(m.objects) for _, _, m in bag.messages(["/objects"])] == COUNTS[:3]
        assert (tmp_path / "bag" / "map.csv").exists()


def test_no_step_leaves_no_bag(tmp_path):
    assert not record(tmp_path / "bag", []).exists()


def test_no_bag_is_overwritten(tmp_path):
    before = contents(record(tmp_path / "bag", [[0]]))
    with pytest.raises(DataError, match="bag: exists already"):
        record(tmp_path / "bag", [[1]])
    assert contents(tmp_path / "bag") == before
