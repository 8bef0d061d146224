"""A drive as ROS 2 messages. A whole topic is computed and serialised at once, for speed."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.scenario.drive import Drive
from stl_predictor.scenario.world import PERIOD, STEP, Array, Trace, Track
from stl_predictor.signals import channels
from stl_predictor.signals.scene.frames import State, compose, inverse, relative_state, rotate
from stl_predictor.signals.stamps import SECOND

MAP_FRAME, EGO_FRAME, LEAD_FRAME = "map", "base_link", "lead"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"
COVARIANCE_SIZE = 36


class Topic(NamedTuple):
    name: str
    message_type: str
    messages: NDArray[np.uint8]
    """[steps, bytes]"""


def _state(track: Track) -> State:
    """A state whose numbers are arrays over the steps, which the frame arithmetic accepts."""
    position: Any = tuple(track.position)
    velocity: Any = tuple(track.velocity)
    (sx, sy, sz), (cx, cy, cz) = np.sin(track.attitude / 2), np.cos(track.attitude / 2)
    orientation = compose((0.0, 0.0, sz, cz), compose((0.0, sy, 0.0, cy), (sx, 0.0, 0.0, cx)))
    return State(position, orientation, velocity)


def lead_from_ego(trace: Trace) -> State:
    return relative_state(_state(trace.ego), _state(trace.lead))


def stamps_of(drive: Drive) -> NDArray[np.int64]:
    return drive.trace.start + PERIOD * np.arange(len(drive.crossing), dtype=np.int64)


def topics_of(drive: Drive) -> list[Topic]:
    """The stamped topics come first: they give the others their place in header time."""
    stamps, relative = stamps_of(drive), lead_from_ego(drive.trace)
    pose = np.array([*relative.position, *relative.orientation])
    twist = np.vstack([relative.velocity, np.zeros((3, len(stamps)))])
    ego = _stamped(stamps, [MAP_FRAME, EGO_FRAME], _odometry(drive.trace.ego))
    lead = _stamped(stamps, [MAP_FRAME, LEAD_FRAME], _odometry(drive.trace.lead))
    seconds = drive.time_to_crosswalk.astype("<f4")
    return [
        Topic(channels.POSE_TOPIC, channels.POSE_TYPE, _stamped(stamps, [EGO_FRAME], pose)),
        Topic(
            channels.VELOCITY_TOPIC, channels.VELOCITY_TYPE, _stamped(stamps, [EGO_FRAME], twist)
        ),
        Topic(channels.EGO_ODOMETRY_TOPIC, ODOMETRY_TYPE, ego),
        Topic(channels.LEAD_ODOMETRY_TOPIC, ODOMETRY_TYPE, lead),
        Topic(channels.CROSSING_TOPIC, "std_msgs/msg/Bool", _serialise(drive.crossing)),
        Topic(channels.TIME_TO_CROSSWALK_TOPIC, "std_msgs/msg/Float32", _serialise(seconds)),
    ]


def _odometry(track: Track) -> Array:
    """[numbers, steps]: the pose and the twist in the body frame, each with no covariance."""
    state = _state(track)
    linear = rotate(inverse(state.orientation), state.velocity)
    attitude = np.unwrap(track.attitude)
    roll_rate, pitch_rate, yaw_rate = np.diff(attitude, prepend=attitude[:, :1]) / STEP
    roll, pitch, _ = attitude
    angular = [
        roll_rate - yaw_rate * np.sin(pitch),
        pitch_rate * np.cos(roll) + yaw_rate * np.cos(pitch) * np.sin(roll),
        yaw_rate * np.cos(pitch) * np.cos(roll) - pitch_rate * np.sin(roll),
    ]
    unknown = np.zeros((COVARIANCE_SIZE, attitude.shape[1]))
    return np.vstack([state.position, state.orientation, unknown, linear, angular, unknown])


def _stamped(stamps: NDArray[np.int64], frames: list[str], numbers: Array) -> NDArray[np.uint8]:
    """Messages that are a stamp, names of frames, and then nothing but float64."""
    names = b""
    for frame in frames:
        names += bytes(-len(names) % 4) + struct.pack("<I", len(frame) + 1) + frame.encode() + b"\0"
    names += bytes(-len(names) % 8)
    return _serialise(
        np.transpose(np.divmod(stamps, SECOND)).astype("<i4"),
        _repeat(names, len(stamps)),
        numbers.T.astype("<f8"),
    )


def _serialise(*fields: NDArray[Any]) -> NDArray[np.uint8]:
    steps = len(fields[0])
    columns = [np.ascontiguousarray(field).reshape(steps, -1).view(np.uint8) for field in fields]
    return np.ascontiguousarray(np.hstack([_repeat(LITTLE_ENDIAN_CDR, steps), *columns]))


def _repeat(constant: bytes, steps: int) -> NDArray[np.uint8]:
    return np.tile(np.frombuffer(constant, np.uint8), (steps, 1))
