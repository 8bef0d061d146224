"""Reads world-frame states from odometry and object lists, of rclpy and of rosbags alike."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import State, Vector, rotate

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
CARLA_OBJECTS_TYPE = "derived_object_msgs/msg/ObjectArray"
AUTOWARE_OBJECTS_TYPE = "autoware_perception_msgs/msg/TrackedObjects"
OBJECT_LIST_TYPES = (CARLA_OBJECTS_TYPE, AUTOWARE_OBJECTS_TYPE)

_CARLA_VEHICLES = frozenset({6, 7, 8, 9})  # car, truck, motorcycle, other vehicle
_AUTOWARE_VEHICLES = frozenset({1, 2, 3, 4, 5})  # car, truck, bus, trailer, motorcycle


def odometry_state(message: Any) -> State | None:
    """The state in the header's frame, or None if the message holds no valid one."""
    return _state(message.pose.pose, message.twist.twist.linear, body_twist=True)


def vehicle_states(message: Any) -> dict[Hashable, State]:
    """The motor vehicles in an object list that have a valid state, by their identifiers."""
    vehicles = (
        _autoware_vehicle(entry) if hasattr(entry, "kinematics") else _carla_vehicle(entry)
        for entry in message.objects
    )
    return {vehicle.name: vehicle.state for vehicle in vehicles if vehicle is not None}


class _Vehicle(NamedTuple):
    name: Hashable
    state: State


def _carla_vehicle(entry: Any) -> _Vehicle | None:
    if entry.classification not in _CARLA_VEHICLES:
        return None
    state = _state(entry.pose, entry.twist.linear, body_twist=False)
    return None if state is None else _Vehicle(entry.id, state)


def _autoware_vehicle(entry: Any) -> _Vehicle | None:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    if likeliest is None or likeliest.label not in _AUTOWARE_VEHICLES:
        return None
    pose, twist = entry.kinematics.pose_with_covariance, entry.kinematics.twist_with_covariance
    state = _state(pose.pose, twist.twist.linear, body_twist=True)
    return None if state is None else _Vehicle(bytes(entry.object_id.uuid), state)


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
