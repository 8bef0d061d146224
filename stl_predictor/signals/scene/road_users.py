"""Reads world-frame states from odometry and object lists, of rclpy and of rosbags alike."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import Quaternion, State, Vector, facing, inverse, rotate

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
CARLA_OBJECTS_TYPE = "derived_object_msgs/msg/ObjectArray"
AUTOWARE_TYPES = (
    "autoware_perception_msgs/msg/TrackedObjects",
    "autoware_perception_msgs/msg/PredictedObjects",
    "autoware_auto_perception_msgs/msg/TrackedObjects",
    "autoware_auto_perception_msgs/msg/PredictedObjects",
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


class Kind(IntEnum):
    UNKNOWN = 0
    VEHICLE = 1
    """One with a motor."""
    PEDESTRIAN = 2
    OTHER = 3
    EGO = 4


class RoadUser(NamedTuple):
    name: Hashable
    state: State
    length: float = USUAL_LENGTH


@dataclass(slots=True)
class Detection:
    """One road user at one time, from above and in the world frame."""

    name: Hashable
    """The id that its tracker gave it."""
    stamp: int
    position: complex
    velocity: complex
    """NaN where it is not given."""
    facing: complex
    """A unit vector, or 0 where the orientation is not known."""
    height: float
    length: float
    kind: int
    source: Any
    """Its `State` in a message, or its row in a table."""
    number: int = -1
    """Stands for one road user, whatever ids it goes by. `TrackMender` sets this and the rest."""
    course: complex = 0j
    """The direction in which it has lately driven, or 0 if it has not."""
    has_jumped: bool = False
    """Whether a jump of all positions has left its place on the map in doubt."""


# Pedestrian; car, truck, motorcycle, other vehicle; unknown, of four sizes.
_CARLA_KINDS = {
    4: Kind.PEDESTRIAN,
    **dict.fromkeys((6, 7, 8, 9), Kind.VEHICLE),
    **dict.fromkeys((0, 1, 2, 3), Kind.UNKNOWN),
}
# Pedestrian; car, truck, bus, trailer, motorcycle; unknown.
_AUTOWARE_KINDS = {7: Kind.PEDESTRIAN, **dict.fromkeys(range(1, 6), Kind.VEHICLE), 0: Kind.UNKNOWN}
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


def detection(
    name: Hashable, stamp: int, state: State, kind: Kind, length: float = USUAL_LENGTH
) -> Detection:
    (x, y, z), orientation, (vx, vy, _) = state
    position, velocity = complex(x, y), complex(vx, vy)
    return Detection(name, stamp, position, velocity, facing(orientation), z, length, kind, state)


def detections(stamp: int, message: Any) -> list[Detection]:
    """An object list's entries that have a valid state."""
    found = []
    for entry in message.objects:
        read = _autoware_entry if hasattr(entry, "kinematics") else _carla_entry
        name, state, kind, is_motorcycle, length, width = read(entry)
        if kind is Kind.VEHICLE and not is_motorcycle and has_bicycle_size(length, width):
            kind = Kind.OTHER
        if state is not None:
            length = length if 0 < length < _LONGEST else USUAL_LENGTH
            found.append(detection(name, stamp, state, kind, length))
    return found


_Entry = tuple[Hashable, State | None, Kind, bool, float, float]
"""Its id, state and kind, whether it is a motorcycle, and its length and width or else 0."""


def _carla_entry(entry: Any) -> _Entry:
    label, state = entry.classification, _state(entry.pose, entry.twist.linear)
    # A box has three dimensions, and the other shapes have no length.
    sides = entry.shape.dimensions if hasattr(entry, "shape") else []
    length, width = (float(sides[0]), float(sides[1])) if len(sides) == 3 else (0.0, 0.0)
    kind = _CARLA_KINDS.get(label, Kind.OTHER)
    return entry.id, state, kind, label == _CARLA_MOTORCYCLE, length, width


def _autoware_entry(entry: Any) -> _Entry:
    likeliest = max(entry.classification, key=lambda guess: guess.probability, default=None)
    label = 0 if likeliest is None else likeliest.label
    motion = entry.kinematics
    if hasattr(motion, "initial_pose_with_covariance"):  # A PredictedObject.
        pose, twist = motion.initial_pose_with_covariance, motion.initial_twist_with_covariance
    else:
        pose, twist = motion.pose_with_covariance, motion.twist_with_covariance
    if state := _state(pose.pose, twist.twist.linear):
        state = State(state.position, state.orientation, rotate(state.orientation, state.velocity))
    box = getattr(getattr(entry, "shape", None), "dimensions", None)
    length, width = (0.0, 0.0) if box is None else (box.x, box.y)
    kind = _AUTOWARE_KINDS.get(label, Kind.OTHER)
    return bytes(entry.object_id.uuid), state, kind, label == _AUTOWARE_MOTORCYCLE, length, width


def has_bicycle_size(length: Any, width: Any) -> Any:
    """Takes numbers or arrays. A length of 0 is not known."""
    return (length > 0) & (length < _BICYCLE_LENGTH) & (width < _BICYCLE_WIDTH)


def _state(pose: Any, linear: Any) -> State | None:
    """The velocity stays in the frame that it came in."""
    p, q = pose.position, pose.orientation
    position, velocity = (p.x, p.y, p.z), (linear.x, linear.y, linear.z)
    x, y, z, w = q.x, q.y, q.z, q.w
    # A rounded quaternion is a little off unit length, and would scale whatever it rotates.
    length = math.hypot(x, y, z, w)
    if not (0 < length < math.inf and math.hypot(*position, *velocity) < _FURTHEST):
        return None
    return State(position, (x / length, y / length, z / length, w / length), velocity)
