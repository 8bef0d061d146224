"""Reads world-frame states from odometry and object lists, of rclpy and of rosbags alike."""

import math
from collections.abc import Hashable
from enum import Enum
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import State, Vector, rotate

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
CARLA_OBJECTS_TYPE = "derived_object_msgs/msg/ObjectArray"
AUTOWARE_OBJECTS_TYPE = "autoware_perception_msgs/msg/TrackedObjects"
AUTOWARE_PREDICTED_TYPE = "autoware_perception_msgs/msg/PredictedObjects"
AUTOWARE_AUTO_OBJECTS_TYPE = "autoware_auto_perception_msgs/msg/TrackedObjects"
AUTOWARE_AUTO_PREDICTED_TYPE = "autoware_auto_perception_msgs/msg/PredictedObjects"
AUTOWARE_TYPES = (
    AUTOWARE_OBJECTS_TYPE,
    AUTOWARE_PREDICTED_TYPE,
    AUTOWARE_AUTO_OBJECTS_TYPE,
    AUTOWARE_AUTO_PREDICTED_TYPE,
)
OBJECT_LIST_TYPES = (CARLA_OBJECTS_TYPE, *AUTOWARE_TYPES)

USUAL_LENGTH = 4.5
"""In metres, for a vehicle whose size is not given."""


class Kind(Enum):
    VEHICLE = "motor vehicle"
    PEDESTRIAN = "pedestrian"
    OTHER = "other"


class RoadUser(NamedTuple):
    name: Hashable
    state: State
    length: float = USUAL_LENGTH


# Pedestrian; car, truck, motorcycle, other vehicle.
_CARLA_KINDS = {4: Kind.PEDESTRIAN, **dict.fromkeys((6, 7, 8, 9), Kind.VEHICLE)}
# Pedestrian; car, truck, bus, trailer, motorcycle.
_AUTOWARE_KINDS = {7: Kind.PEDESTRIAN, **dict.fromkeys((1, 2, 3, 4, 5), Kind.VEHICLE)}


def odometry_state(message: Any) -> State | None:
    """The state in the header's frame, or None if the message holds no valid one."""
    return _state(message.pose.pose, message.twist.twist.linear, body_twist=True)


def road_users(message: Any, kind: Kind) -> dict[Hashable, RoadUser]:
    """An object list's entries of one kind that have a valid state, by their identifiers."""
    users = (
        _autoware_user(entry, kind) if hasattr(entry, "kinematics") else _carla_user(entry, kind)
        for entry in message.objects
    )
    return {user.name: user for user in users if user is not None}


def _carla_user(entry: Any, kind: Kind) -> RoadUser | None:
    if _CARLA_KINDS.get(entry.classification) is not kind:
        return None
    state = _state(entry.pose, entry.twist.linear, body_twist=False)
    return None if state is None else RoadUser(entry.id, state)


def _autoware_user(entry: Any, kind: Kind) -> RoadUser | None:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    if likeliest is None or _AUTOWARE_KINDS.get(likeliest.label) is not kind:
        return None
    motion = entry.kinematics
    if hasattr(motion, "initial_pose_with_covariance"):  # A PredictedObject.
        pose, twist = motion.initial_pose_with_covariance, motion.initial_twist_with_covariance
    else:
        pose, twist = motion.pose_with_covariance, motion.twist_with_covariance
    state = _state(pose.pose, twist.twist.linear, body_twist=True)
    return None if state is None else RoadUser(bytes(entry.object_id.uuid), state)


def _state(pose: Any, linear: Any, body_twist: bool) -> State | None:
    position, velocity, q = _vector(pose.position), _vector(linear), pose.orientation
    # A rounded quaternion is a little off unit length, and would scale whatever it rotates.
    length = math.hypot(q.x, q.y, q.z, q.w)
    if length == 0 or not all(map(math.isfinite, (*position, *velocity, length))):
        return None
    orientation = (q.x / length, q.y / length, q.z / length, q.w / length)
    return State(position, orientation, rotate(orientation, velocity) if body_twist else velocity)


def _vector(field: Any) -> Vector:
    return (field.x, field.y, field.z)
