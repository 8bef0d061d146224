import numpy as np
from scipy.spatial.transform import Rotation

from scenario.bags import messages_in, xyz
from stl_predictor.scenario.recording.object_lists import Classification, ObjectTable, object_lists
from stl_predictor.scenario.recording.recorder import record_messages
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals.scene.road_map import RoadMap

STAMPS = 5_900_000_000 + 100_000_000 * np.arange(6)
COUNTS = [2, 0, 3, 1, 4, 0]

random = np.random.default_rng(0)
OTHERS = ObjectTable(
    np.repeat(STAMPS, COUNTS),
    random.integers(2**32, size=sum(COUNTS)),
    random.choice(list(Classification), sum(COUNTS)),
    Trajectory(*random.uniform(-1, 1, (3, 3, sum(COUNTS)))),
    random.uniform(1, 5, (3, sum(COUNTS))),
)


def test_rosbags_reads_back_every_road_user(tmp_path):
    bag = tmp_path / "bag"
    record_messages(bag, [object_lists(STAMPS, OTHERS)], {}, RoadMap([], []))
    lists = messages_in(bag)["/objects"]
    assert [len(message.objects) for message in lists] == COUNTS
    assert [m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for m in lists] == list(STAMPS)
    entries = [entry for message in lists for entry in message.objects]
    assert [entry.id for entry in entries] == list(OTHERS.ids)
    assert [entry.classification for entry in entries] == list(OTHERS.classes)
    np.testing.assert_array_equal(
        xyz(e.pose.position for e in entries).T, OTHERS.trajectory.position
    )
    np.testing.assert_array_equal(
        xyz(e.twist.linear for e in entries).T, OTHERS.trajectory.velocity
    )
    np.testing.assert_array_equal([e.shape.dimensions for e in entries], OTHERS.sizes.T)
    turns = Rotation.from_quat([[getattr(e.pose.orientation, a) for a in "xyzw"] for e in entries])
    np.testing.assert_allclose(turns.as_euler("xyz").T, OTHERS.trajectory.attitude)
