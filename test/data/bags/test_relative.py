"""Bags that hold world-frame states. Ego drives north, and the lead is 2 m to its right."""

import math

import numpy as np
import pytest

from data.bag_writing import PERIOD, START, WALL_CLOCK, build, drive, stamped, write_bag
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.lead import LeadRule

NORTH = build("geometry_msgs/msg/Quaternion", z=math.sqrt(0.5), w=math.sqrt(0.5))
STEPS = 20


def pose(x, y):
    return build("geometry_msgs/msg/Pose", position__x=x, position__y=y, orientation=NORTH)


def odometry(stamp, x, y, speed, _name=None):
    fields = {"pose__pose": pose(x, y), "twist__twist__linear__x": speed}
    return stamped("nav_msgs/msg/Odometry", stamp, "map", child_frame_id="car", **fields)


def carla_objects(stamp, x, y, speed, name):
    def entry(name, classification, y):
        fields = {"id": name, "classification": classification, "twist__linear__y": speed}
        return build("derived_object_msgs/msg/Object", pose=pose(x, y), **fields)

    objects = [entry(99, 4, y - 3), entry(name, 6, y)]  # A walker, nearer than the car.
    return stamped("derived_object_msgs/msg/ObjectArray", stamp, "map", objects=objects)


def autoware_objects(stamp, x, y, speed, name):
    def entry(name, label, y):
        guess = build(
            "autoware_perception_msgs/msg/ObjectClassification", label=label, probability=1
        )
        return build(
            "autoware_perception_msgs/msg/TrackedObject",
            object_id__uuid=np.full(16, name, dtype=np.uint8),
            classification=[guess],
            kinematics__pose_with_covariance__pose=pose(x, y),
            kinematics__twist_with_covariance__twist__linear__x=speed,
        )

    objects = [entry(99, 7, y - 3), entry(name, 1, y)]
    return stamped("autoware_perception_msgs/msg/TrackedObjects", stamp, "map", objects=objects)


def world(ego_topic, lead_topic, lead_message, steps=STEPS, names=lambda step: 1):
    messages = []
    for step in range(steps):
        stamp, seconds = START + step * PERIOD, step / 20
        lead = lead_message(stamp, 2.0, 10 + 7 * seconds, 7.0, names(step))
        messages.append((ego_topic, stamp + WALL_CLOCK, odometry(stamp, 0.0, 5 * seconds, 5.0)))
        messages.append((lead_topic, stamp + WALL_CLOCK, lead))
    return messages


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


def test_a_new_lead_starts_a_new_episode(tmp_path):
    messages = world("/ego/odometry", "/objects", carla_objects, 50, lambda step: step // 20 > 0)
    assert read(tmp_path, messages).lengths.tolist() == [20, 19]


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
