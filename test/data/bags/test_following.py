"""The relative state of bags that hold world-frame states."""

from functools import partial

import numpy as np
import pytest

from data.bag_writing import PERIOD, drive, write_bag
from data.world_writing import STEPS, autoware_objects, carla_objects, odometry, world
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.lead import LeadRule


def read(tmp_path, messages, **options):
    bag = write_bag(tmp_path / "bag", messages)
    return read_dataset(bag, ReadOptions(labelled=False, **options))


@pytest.mark.parametrize(
    ("ego", "lead", "message", "options"),
    [
        ("/ego/odometry", "/lead/odometry", odometry, {}),
        ("/carla/ego_vehicle/odometry", "/carla/ego_vehicle/objects", carla_objects, {}),
        (
            "/localization/kinematic_state",
            "/perception/object_recognition/tracking/objects",
            autoware_objects,
            {},
        ),
        *(
            (
                "/localization/kinematic_state",
                "/perception/object_recognition/objects",
                partial(autoware_objects, package=package, kind=kind),
                {},
            )
            for package in ("autoware_perception_msgs", "autoware_auto_perception_msgs")
            for kind in ("Tracked", "Predicted")
        ),
        ("/me", "/them", carla_objects, {"ego_topic": "/me", "lead_topic": "/them"}),
    ],
)
def test_the_relative_state(tmp_path, ego, lead, message, options):
    dataset = read(tmp_path, world(ego, lead, message), **options)
    expected = [[10 + 2 * step / 20, -2, 0, 2, 0, 0] for step in range(STEPS)]
    np.testing.assert_allclose(dataset.episodes[0].values.T, expected, atol=1e-9)
    assert [(c.topic, c.message_type, c.frame) for c in dataset.channels] == [
        (c.topic, c.message_type, "car") for c in DEFAULT_CHANNELS
    ]


def test_a_new_lead_starts_a_new_episode(tmp_path, caplog):
    def another(stamp, x, y, speed, name):
        return carla_objects(stamp, x, y + 20 * name, speed, name)

    messages = world("/ego/odometry", "/objects", another, 50, lambda step: step // 20 > 0)
    assert read(tmp_path, messages).lengths.tolist() == [20, 19]
    assert "breaks" not in caplog.text


def test_ego_speed_beside_the_relative_state(tmp_path):
    speed = Channel("speed", topic="/ego/odometry", field="twist.twist.linear.x")
    messages = world("/ego/odometry", "/lead/odometry", odometry)
    dataset = read(tmp_path, messages, channels=(speed, DEFAULT_CHANNELS[1]))
    np.testing.assert_allclose(dataset.episodes[0].values.T, [[5, -2]] * STEPS)
    assert dataset.channels[0].unit == "m/s"


@pytest.mark.parametrize(("options", "x"), [({}, 0), ({"lead_topic": "/lead/odometry"}, 10)])
def test_recorded_relative_topics_win_unless_a_topic_is_named(tmp_path, options, x):
    messages = drive() + world("/ego/odometry", "/lead/odometry", odometry)
    assert read(tmp_path, messages, **options).episodes[0].values[0, 0] == pytest.approx(x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ego_topic": "/ego/odom"}, "the nearest are: /ego/odometry"),
        ({"ego_topic": "/objects"}, "not nav_msgs/msg/Odometry"),
        ({"lead_topic": "/ego/odometry"}, "cannot be both"),
        ({"lead_rule": LeadRule(max_distance=5)}, "no lead was found in /objects"),
    ],
)
def test_mistakes_are_named(tmp_path, options, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, world("/ego/odometry", "/objects", carla_objects), **options)


def test_a_bag_with_no_lead_does_not_stop_the_others(tmp_path, caplog):
    def far_ahead(stamp, x, y, *more):
        return carla_objects(stamp, x, y + 500, *more)

    for name, message in (("a", far_ahead), ("b", carla_objects), ("c", far_ahead)):
        write_bag(tmp_path / name, world("/ego/odometry", "/objects", message))
    assert [episode.name for episode in read_dataset(tmp_path).episodes] == ["b"]
    assert "a: no lead was found in /objects (and 1 more with no lead)" in caplog.text


def test_odometry_that_is_never_stamped_goes_by_receipt(tmp_path, caplog):
    messages = world("/ego/odometry", "/lead/odometry", odometry)
    for _, _, message in messages:
        message.header.stamp.sec = message.header.stamp.nanosec = 0
    assert read(tmp_path, messages).lengths.tolist() == [STEPS]
    assert "the stamps of /ego/odometry are all 0" in caplog.text


def test_a_lead_on_another_clock_is_named(tmp_path):
    def ahead_of_time(stamp, *state):
        return odometry(stamp + 37 * 20 * PERIOD, *state)

    with pytest.raises(
        DataError, match=r"/lead/odometry is stamped 37\.0 s ahead of /ego/odometry"
    ):
        read(tmp_path, world("/ego/odometry", "/lead/odometry", ahead_of_time))


def test_odometry_of_two_cars_on_one_topic_is_named(tmp_path, caplog):
    messages = world("/ego/odometry", "/lead/odometry", odometry)
    for _, _, message in messages[1::6]:
        message.child_frame_id = "van"
    read(tmp_path, messages)
    assert "/lead/odometry mixes values of several child_frame_id: car, van" in caplog.text
