"""The one place where CARLA's axes and units meet ROS's.

CARLA is left-handed and in degrees: y, pitch, yaw and steering have the opposite sign.
"""

import math

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.world import Trajectory

FULL_LOCK = math.radians(70.0)
"""The wheels' angle at a steering input of 1, on CARLA's default car."""

_MIRROR = np.array([1.0, -1.0, 1.0])


def vector_from(vector: carla.Vector3D) -> Floats:
    return np.array([vector.x, vector.y, vector.z]) * _MIRROR


def attitude_from(rotation: carla.Rotation) -> Floats:
    return np.radians([rotation.roll, -rotation.pitch, -rotation.yaw])


def state_from(actor: carla.ActorSnapshot) -> Trajectory:
    pose = actor.get_transform()
    return Trajectory(
        vector_from(pose.location), attitude_from(pose.rotation), vector_from(actor.get_velocity())
    )


def to_location(position: Floats) -> carla.Location:
    return carla.Location(*(position * _MIRROR).tolist())


def to_transform(position: Floats, forward: Floats) -> carla.Transform:
    x, y, z = (forward * _MIRROR).tolist()
    pitch, yaw = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    return carla.Transform(to_location(position), carla.Rotation(pitch=pitch, yaw=yaw))


def to_steering(wheel_angle: float) -> float:
    return max(-1.0, min(1.0, -wheel_angle / FULL_LOCK))
