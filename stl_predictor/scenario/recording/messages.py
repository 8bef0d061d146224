"""A drive's motion and ground truth as ROS 2 messages."""

from dataclasses import replace
from typing import Any

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.scenario.drive import Drive
from stl_predictor.scenario.recording.cdr import ByteRows, Messages
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals import channels
from stl_predictor.signals.scene.frames import State, compose, inverse, relative_state, rotate
from stl_predictor.signals.scene.road_users import ODOMETRY_TYPE
from stl_predictor.signals.stamps import SECOND

MAP_FRAME, EGO_FRAME, LEAD_FRAME = "map", "base_link", "lead"
RELATIVE_CHANNELS = tuple(replace(each, frame=EGO_FRAME) for each in channels.DEFAULT_CHANNELS)
"""The default channels, as reading these messages gives them."""

_NO_COVARIANCE = np.zeros(36)


def state_of(trajectory: Trajectory) -> State:
    """A state whose numbers are arrays over the steps, which the frame arithmetic accepts."""
    position: Any = tuple(trajectory.position)
    velocity: Any = tuple(trajectory.velocity)
    (sx, sy, sz), (cx, cy, cz) = np.sin(trajectory.attitude / 2), np.cos(trajectory.attitude / 2)
    orientation = compose((0.0, 0.0, sz, cz), compose((0.0, sy, 0.0, cy), (sx, 0.0, 0.0, cx)))
    return State(position, orientation, velocity)


def lead_from_ego(ego: Trajectory, lead: Trajectory) -> State:
    return relative_state(state_of(ego), state_of(lead))


def drive_messages(drive: Drive) -> list[Messages]:
    """The stamped topics come first: they give the others their place in header time."""
    stamps, ego, lead, crossing, time_to_crosswalk = drive
    seconds = ByteRows(len(stamps)).add("f4", time_to_crosswalk).messages()
    return [
        *relative_messages(stamps, lead_from_ego(ego, lead)),
        odometry_messages(channels.EGO_ODOMETRY_TOPIC, EGO_FRAME, stamps, ego),
        odometry_messages(channels.LEAD_ODOMETRY_TOPIC, LEAD_FRAME, stamps, lead),
        truth_messages(stamps, crossing),
        Messages(channels.TIME_TO_CROSSWALK_TOPIC, "std_msgs/msg/Float32", stamps, seconds),
    ]


def relative_messages(stamps: Indices, lead: State) -> list[Messages]:
    poses, twists = (ByteRows(len(stamps)).header(stamps, EGO_FRAME) for _ in range(2))
    poses.add("f8", *lead.position, *lead.orientation)
    twists.add("f8", *lead.velocity, 0, 0, 0)
    return [
        Messages(channels.POSE_TOPIC, channels.POSE_TYPE, stamps, poses.messages()),
        Messages(channels.VELOCITY_TOPIC, channels.VELOCITY_TYPE, stamps, twists.messages()),
    ]


def truth_messages(stamps: Indices, crossing: Flags) -> Messages:
    flags = ByteRows(len(stamps)).add("u1", crossing).messages()
    return Messages(channels.CROSSING_TOPIC, "std_msgs/msg/Bool", stamps, flags)


def odometry_messages(topic: str, frame: str, stamps: Indices, trajectory: Trajectory) -> Messages:
    """The pose is in the map, and the twist in the body's own frame."""
    state = state_of(trajectory)
    linear = rotate(inverse(state.orientation), state.velocity)
    rows = ByteRows(len(stamps)).header(stamps, MAP_FRAME).text(frame)
    rows.add("f8", *state.position, *state.orientation, *_NO_COVARIANCE)
    rows.add("f8", *linear, *_angular_velocity(stamps, trajectory.attitude), *_NO_COVARIANCE)
    return Messages(topic, ODOMETRY_TYPE, stamps, rows.messages())


def _angular_velocity(stamps: Indices, attitude: Floats) -> list[Floats]:
    """About the body's own axes, since the step before. It is 0 at the first step."""
    attitude = np.unwrap(attitude)
    rates = np.zeros_like(attitude)
    rates[:, 1:] = np.diff(attitude) / (np.diff(stamps) / SECOND)
    roll_rate, pitch_rate, yaw_rate = rates
    roll, pitch, _ = attitude
    return [
        roll_rate - yaw_rate * np.sin(pitch),
        pitch_rate * np.cos(roll) + yaw_rate * np.cos(pitch) * np.sin(roll),
        yaw_rate * np.cos(pitch) * np.cos(roll) - pitch_rate * np.sin(roll),
    ]
