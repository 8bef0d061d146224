"""From rosbags of any kind to episodes."""

__all__: list[str] = []
