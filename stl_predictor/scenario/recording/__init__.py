"""Writes drives as ROS 2 bags."""

__all__: list[str] = []
