"""The channels of the lead. They are known by their topic and field, whatever they are named."""

import math

from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.segments import REACH

OF_THE_LEAD = {channel.name: channel for channel in (*DEFAULT_CHANNELS, *CONTEXT_CHANNELS)}
RANGES = {
    "lead_speed": (0, math.inf),
    "crosswalk_distance": (-10, REACH),
    "stop_line_distance": (-2, REACH),
    "stop_margin": (-REACH, REACH),
    "lead_headway": (0, REACH),
}
"""The least and greatest value. A marking counts as ahead until the lead's rear has left it."""

_NAMES = {(c.topic.lstrip("/"), c.field): name for name, c in OF_THE_LEAD.items()}


def known_as(channel: Channel) -> str:
    """The usual name of a channel of the lead, or nothing."""
    return _NAMES.get((channel.topic.lstrip("/"), channel.field), "")
