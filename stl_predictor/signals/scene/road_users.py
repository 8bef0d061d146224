"""Reads world-frame states from odometry and object lists, of rclpy and of rosbags alike."""

import math
from collections.abc import Hashable
from enum import Enum
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import Quaternion, State, Vector, inverse, rotate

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

OLD_LAYOUT = "in Autoware.Auto's layout, which is not read"

USUAL_LENGTH = 4.5
"""In metres, for a vehicle whose size is not given."""
# In metres. No car is this small, but carla-ros-bridge calls anything on wheels a car.
_BICYCLE_LENGTH, _BICYCLE_WIDTH = 2.0, 0.95
_LONGEST, _FURTHEST = 100.0, 1e12  # Anything more stands for "not known".
_VERTICAL_NOISE = 0.25
"""In m/s. Sound odometry can show this much along the body's own z axis."""


class Kind(Enum):
    VEHICLE = "motor vehicle"
    PEDESTRIAN = "pedestrian"


class RoadUser(NamedTuple):
    name: Hashable
    state: State
    length: float = USUAL_LENGTH


# Pedestrian; car, truck, motorcycle, other vehicle.
_CARLA_KINDS = {4: Kind.PEDESTRIAN, **dict.fromkeys((6, 7, 8, 9), Kind.VEHICLE)}
# Pedestrian; car, truck, bus, trailer, motorcycle.
_AUTOWARE_KINDS = {7: Kind.PEDESTRIAN, **dict.fromkeys((1, 2, 3, 4, 5), Kind.VEHICLE)}
_CARLA_MOTORCYCLE, _AUTOWARE_MOTORCYCLE = 8, 5


def world_frame(message: Any) -> str:
    return message.header.frame_id.lstrip("/")  # ROS 1 allowed a leading slash.


def odometry_state(message: Any) -> State | None:
    """The state in the header's frame, or None if the message holds no valid one."""
    state = _state(message.pose.pose, message.twist.twist.linear)
    if state is None:
        return None
    position, orientation, twist = state
    velocity = _from_carla_bridge(orientation, twist) or rotate(orientation, twist)
    return State(position, orientation, velocity)


def _from_carla_bridge(orientation: Quaternion, twist: Vector) -> Vector | None:
    """The velocity in the world, if the twist has the fault of carla-ros-bridge's.

    The bridge turns CARLA's left-handed velocity by the orientation, not by its inverse, and then
    mirrors it. That is right on level ground. On a slope the car seems to leave the road, and the
    fault is known by the fact that undoing it brings the car back.
    """
    if abs(twist[2]) < _VERTICAL_NOISE:
        return None
    to_body = inverse(orientation)
    x, y, z = rotate(to_body, (twist[0], -twist[1], twist[2]))
    velocity = (x, -y, z)
    return velocity if abs(rotate(to_body, velocity)[2]) < abs(twist[2]) / 2 else None


def has_old_layout(message: Any) -> bool:
    """Autoware.Auto gave its types' names to other fields and classes than Autoware later did."""
    first = next(iter(message.objects), None)
    return isinstance(getattr(first, "object_id", None), int)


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
    state = _state(entry.pose, entry.twist.linear)
    # A box has three dimensions, and the other shapes have no length.
    sides = list(entry.shape.dimensions) if hasattr(entry, "shape") else []
    length, width = sides[:2] if len(sides) == 3 else [0.0, 0.0]
    is_car = kind is Kind.VEHICLE and entry.classification != _CARLA_MOTORCYCLE
    return None if state is None else _sized(entry.id, state, length, width, is_car)


def _autoware_user(entry: Any, kind: Kind) -> RoadUser | None:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    if likeliest is None or _AUTOWARE_KINDS.get(likeliest.label) is not kind:
        return None
    motion = entry.kinematics
    if hasattr(motion, "initial_pose_with_covariance"):  # A PredictedObject.
        pose, twist = motion.initial_pose_with_covariance, motion.initial_twist_with_covariance
    else:
        pose, twist = motion.pose_with_covariance, motion.twist_with_covariance
    state = _state(pose.pose, twist.twist.linear)
    if state is None:
        return None
    state = state._replace(velocity=rotate(state.orientation, state.velocity))
    box = getattr(getattr(entry, "shape", None), "dimensions", None)
    length, width = (0.0, 0.0) if box is None else (box.x, box.y)
    is_car = kind is Kind.VEHICLE and likeliest.label != _AUTOWARE_MOTORCYCLE
    return _sized(bytes(entry.object_id.uuid), state, length, width, is_car)


def _sized(
    name: Hashable, state: State, length: float, width: float, is_car: bool
) -> RoadUser | None:
    if is_car and has_bicycle_size(length, width):
        return None
    return RoadUser(name, state, float(length) if 0 < length < _LONGEST else USUAL_LENGTH)


def has_bicycle_size(length: Any, width: Any) -> Any:
    """Takes numbers or arrays. A length of 0 is not known."""
    return (length > 0) & (length < _BICYCLE_LENGTH) & (width < _BICYCLE_WIDTH)


def _state(pose: Any, linear: Any) -> State | None:
    """The velocity stays in the frame that it came in."""
    position, velocity, q = _vector(pose.position), _vector(linear), pose.orientation
    # A rounded quaternion is a little off unit length, and would scale whatever it rotates.
    length = math.hypot(q.x, q.y, q.z, q.w)
    if not (0 < length < math.inf and math.hypot(*position, *velocity) < _FURTHEST):
        return None
    orientation = (q.x / length, q.y / length, q.z / length, q.w / length)
    return State(position, orientation, velocity)


def _vector(field: Any) -> Vector:
    return (field.x, field.y, field.z)
