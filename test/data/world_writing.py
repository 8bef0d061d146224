"""World-frame messages. Ego drives north at 5 m/s, and the lead at 7 m/s, 2 m to its right."""

import math

import numpy as np

from data.bag_writing import PERIOD, START, WALL_CLOCK, build, stamped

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


def autoware_objects(stamp, x, y, speed, name, package="autoware_perception_msgs", kind="Tracked"):
    motion = "kinematics__initial_" if kind == "Predicted" else "kinematics__"

    def entry(name, label, y):
        guess = build(f"{package}/msg/ObjectClassification", label=label, probability=1)
        return build(
            f"{package}/msg/{kind}Object",
            object_id__uuid=np.full(16, name, dtype=np.uint8),
            classification=[guess],
            **{
                f"{motion}pose_with_covariance__pose": pose(x, y),
                f"{motion}twist_with_covariance__twist__linear__x": speed,
            },
        )

    objects = [entry(99, 7, y - 3), entry(name, 1, y)]
    return stamped(f"{package}/msg/{kind}Objects", stamp, "map", objects=objects)


def world(ego_topic, lead_topic, lead_message, steps=STEPS, names=lambda step: 1):
    messages = []
    for step in range(steps):
        stamp, seconds = START + step * PERIOD, step / 20
        lead = lead_message(stamp, 2.0, 10 + 7 * seconds, 7.0, names(step))
        messages.append((ego_topic, stamp + WALL_CLOCK, odometry(stamp, 0.0, 5 * seconds, 5.0)))
        messages.append((lead_topic, stamp + WALL_CLOCK, lead))
    return messages
