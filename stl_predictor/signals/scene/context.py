"""The context channels: what the lead does, and what lies ahead of it."""

from stl_predictor.signals.channels import Channel

CONTEXT_TOPIC = "/lead/context"
CONTEXT_TYPE = "sensor_msgs/msg/JointState"


def _channel(name: str, unit: str) -> Channel:
    return Channel(name, unit, CONTEXT_TOPIC, CONTEXT_TYPE, f"position[name={name}]")


CONTEXT_CHANNELS = (
    _channel("lead_speed", "m/s"),
    _channel("crosswalk_distance", "m"),
    _channel("stop_line_distance", "m"),
    _channel("stop_margin", "m"),
    _channel("lead_headway", "m"),
)
MAP_CHANNELS = CONTEXT_CHANNELS[1:4]
"""Those that need a map."""
OBJECT_LIST_CHANNELS = CONTEXT_CHANNELS[4:]
"""Those that need an object list."""


def context_channels(has_map: bool, has_object_list: bool) -> tuple[Channel, ...]:
    """The context channels that the data allows."""
    return (
        CONTEXT_CHANNELS[0],
        *(MAP_CHANNELS if has_map else ()),
        *(OBJECT_LIST_CHANNELS if has_object_list else ()),
    )
