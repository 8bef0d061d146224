"""Header time, in integer nanoseconds."""

from typing import Any

SECOND = 1_000_000_000


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def header_stamp(message: Any) -> int | None:
    """The stamp of an rclpy or a rosbags message, or None if it has no header."""
    try:
        return message.header.stamp.sec * SECOND + message.header.stamp.nanosec
    except AttributeError:  # A custom type may also call something else `header`.
        return None
