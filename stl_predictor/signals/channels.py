"""Channels: the named numbers that formulas speak of, and the message fields they come from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from stl_predictor.signals.field_paths import split_at_choice

POSE_TOPIC = "/lead/relative_pose"
VELOCITY_TOPIC = "/lead/relative_velocity"
EGO_ODOMETRY_TOPIC = "/ego/odometry"
LEAD_ODOMETRY_TOPIC = "/lead/odometry"
CROSSING_TOPIC = "/ground_truth/crossing"
TIME_TO_CROSSWALK_TOPIC = "/ground_truth/time_to_crosswalk"

POSE_TYPE = "geometry_msgs/msg/PoseStamped"
VELOCITY_TYPE = "geometry_msgs/msg/TwistStamped"

# REP 105's name for the vehicle's own frame, and those that carla-ros-bridge gives it.
_EGO_FRAME = re.compile(r"(.*/)?(base_link|ego_vehicle|hero\d?)")


@dataclass(frozen=True)
class Channel:
    """One signal. A channel from an array or a table has no topic, so no node can run it."""

    name: str
    unit: str = ""
    topic: str = ""
    message_type: str = ""
    field: str = ""
    frame: str = ""
    """The `frame_id` of the training data, where it had one."""

    @property
    def feed(self) -> str:
        """The topic, and the entry of its messages if the field chooses one by name."""
        choice, _ = split_at_choice(self.field)
        return f"{self.topic}:{choice}" if choice else self.topic


DEFAULT_CHANNELS = (
    *(Channel(a, "m", POSE_TOPIC, POSE_TYPE, f"pose.position.{a}") for a in "xyz"),
    *(Channel(f"v{a}", "m/s", VELOCITY_TOPIC, VELOCITY_TYPE, f"twist.linear.{a}") for a in "xyz"),
)


def topics_of(channels: Sequence[Channel]) -> list[str]:
    return list(dict.fromkeys(channel.topic for channel in channels))


def feeds_of(channels: Sequence[Channel]) -> list[str]:
    return list(dict.fromkeys(channel.feed for channel in channels))


def frames_differ(found: str, trained: str, ego_frame: str = "") -> bool:
    """Stacks name the vehicle's own frame differently. `ego_frame` is one more name for it."""
    names = {found.lstrip("/"), trained.lstrip("/")}  # ROS 1 allowed a leading slash.
    if "" in names or len(names) == 1:
        return False
    return not all(_EGO_FRAME.fullmatch(name) or name == ego_frame.lstrip("/") for name in names)
