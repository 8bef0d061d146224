"""The one place where CARLA's axes and units meet ROS's.

CARLA is left-handed and in degrees: y, pitch, yaw and steering have the opposite sign.
"""

import math
from typing import NamedTuple

import carla
import numpy as np

from stl_predictor.scenario.world import Array

FULL_LOCK = math.radians(70.0)
"""The wheels' angle at a steering input of 1, on CARLA's default car."""

_MIRROR = np.array([1.0, -1.0, 1.0])


class ActorState(NamedTuple):
    """An actor in one frame."""

    position: Array
    attitude: Array
    velocity: Array


def vector_from(vector: carla.Vector3D) -> Array:
    return np.array([vector.x, vector.y, vector.z]) * _MIRROR


def attitude_from(rotation: carla.Rotation) -> Array:
    return np.radians([rotation.roll, -rotation.pitch, -rotation.yaw])


def state_from(actor: carla.ActorSnapshot) -> ActorState:
    pose = actor.get_transform()
    return ActorState(
        vector_from(pose.location), attitude_from(pose.rotation), vector_from(actor.get_velocity())
    )


def to_vector(vector: Array) -> carla.Vector3D:
    return carla.Vector3D(*(vector * _MIRROR).tolist())


def to_location(position: Array) -> carla.Location:
    return carla.Location(*(position * _MIRROR).tolist())


def to_transform(position: Array, forward: Array) -> carla.Transform:
    x, y, z = (forward * _MIRROR).tolist()
    return carla.Transform(
        to_location(position),
        carla.Rotation(
            pitch=math.degrees(math.atan2(z, math.hypot(x, y))), yaw=math.degrees(math.atan2(y, x))
        ),
    )


def to_steering(wheel_angle: float) -> float:
    return max(-1.0, min(1.0, -wheel_angle / FULL_LOCK))
