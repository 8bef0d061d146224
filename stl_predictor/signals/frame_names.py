"""Whether two names of frames mean the same to a model."""

import re

# REP 105's name for the vehicle's own frame, and those that carla-ros-bridge gives it.
_EGO_FRAME = re.compile(r"(.*/)?(base_link|ego_vehicle|hero\d?)")


def frames_differ(found: str, trained: str, ego_frame: str = "") -> bool:
    """Stacks name the vehicle's own frame differently. `ego_frame` is one more name for it."""
    names = {found.lstrip("/"), trained.lstrip("/")}  # ROS 1 allowed a leading slash.
    if "" in names or len(names) == 1:
        return False
    return not all(_EGO_FRAME.fullmatch(name) or name == ego_frame.lstrip("/") for name in names)
