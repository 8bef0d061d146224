"""Draws an answer for RViz: the lead as a box in the answer's colour, and the answer as text."""

import math
import textwrap
from collections.abc import Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from stl_predictor.ros.predictor.live import Answer
from stl_predictor.signals.channels import DEFAULT_CHANNELS, Channel

_COLOURS = {"crossing": (0.84, 0.37, 0.0), "clear": (0.0, 0.62, 0.45), "unknown": (0.6, 0.6, 0.6)}
_CAR_SIZE = Vector3(x=4.5, y=1.8, z=1.5)
_TEXT_PLACE = Point(z=5.0)
_TEXT_HEIGHT, _TEXT_COLUMNS, _TEXT_LINES = 0.6, 60, 4


def marker_message(answer: Answer, channels: Sequence[Channel], frame: str) -> MarkerArray:
    """The stamps are zero, so that RViz uses its latest transform whatever the time source."""
    red, green, blue = _COLOURS[answer.name]
    text = Marker(ns="answer", type=Marker.TEXT_VIEW_FACING, text=_caption(answer))
    text.pose.position, text.scale.z = _TEXT_PLACE, _TEXT_HEIGHT
    lead = Marker(ns="lead", type=Marker.CUBE, scale=_CAR_SIZE)
    if (position := _lead_position(answer, channels)) is None:
        lead.action = Marker.DELETE
    else:
        lead.pose.position = position
    for marker in (text, lead):
        marker.header.frame_id, marker.frame_locked = frame, True
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=0.9)
    return MarkerArray(markers=[text, lead])


def _caption(answer: Answer) -> str:
    title = answer.name
    if not math.isnan(answer.probability):
        title += f" (probability of a crossing {answer.probability:.2f})"
    lines = textwrap.wrap(answer.explanation, _TEXT_COLUMNS, max_lines=_TEXT_LINES)
    return "\n".join([title, *lines])


def _lead_position(answer: Answer, channels: Sequence[Channel]) -> Point | None:
    if answer.step is None or answer.step.stale:
        return None
    seen = {
        (c.topic, c.field): value for c, value in zip(channels, answer.step.values, strict=True)
    }
    x, y, z = (seen.get((channel.topic, channel.field)) for channel in DEFAULT_CHANNELS[:3])
    return None if x is None else Point(x=x, y=y or 0.0, z=z or 0.0)
