"""Draws an answer for RViz: its text, the lead, the crosswalk and where the lead will stop."""

import math
import textwrap

from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from stl_predictor.ros.lead_messages import Place, Places
from stl_predictor.ros.predictor.live import Answer

_COLOURS = {"crossing": (0.84, 0.37, 0.0), "clear": (0.0, 0.62, 0.45), "unknown": (0.6, 0.6, 0.6)}
_PAINT = (1.0, 1.0, 1.0)
_CAR_SIZE = Vector3(x=4.5, y=1.8, z=1.5)
_CROSSWALK_SIZE = Vector3(x=0.5, y=7.0, z=0.05)
_STOP_SIZE = Vector3(x=1.0, y=1.0, z=0.2)
_TEXT_SIZE = Vector3(z=0.6)
_TEXT_ABOVE_EGO, _TEXT_COLUMNS, _TEXT_LINES = 5.0, 60, 4
_ORIGIN = Place(0.0, 0.0, 0.0)


def marker_message(answer: Answer, places: Places, lifetime: int) -> MarkerArray:
    """The stamps are zero, so that RViz uses its latest transform whatever the time source."""
    colour, ego = _COLOURS[answer.name], places.ego or _ORIGIN
    above_ego = ego._replace(z=ego.z + _TEXT_ABOVE_EGO)
    text = _marker("answer", Marker.TEXT_VIEW_FACING, above_ego, _TEXT_SIZE, colour)
    text.text = _caption(answer)
    markers = [
        text,
        _marker("lead", Marker.CUBE, places.lead, _CAR_SIZE, colour),
        _marker("crosswalk", Marker.CUBE, places.crosswalk, _CROSSWALK_SIZE, _PAINT),
        _marker("stopping_point", Marker.CYLINDER, places.stop, _STOP_SIZE, colour),
    ]
    for marker in markers:
        marker.header.frame_id, marker.frame_locked = places.frame, True
        marker.lifetime = Duration(nanoseconds=lifetime).to_msg()
    return MarkerArray(markers=markers)


def seen_from_ego(places: Places, ego_frame: str) -> Places:
    """The same places in ego's frame, where RViz can show them with no transform."""
    ego = places.ego
    if ego is None:
        return places
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)

    def seen(place: Place | None) -> Place | None:
        if place is None:
            return None
        x, y = place.x - ego.x, place.y - ego.y
        return Place(x * cos + y * sin, y * cos - x * sin, place.z - ego.z, place.yaw - ego.yaw)

    return Places(ego_frame, _ORIGIN, seen(places.lead), seen(places.crosswalk), seen(places.stop))


def _marker(
    name: str, shape: int, place: Place | None, size: Vector3, colour: tuple[float, float, float]
) -> Marker:
    if place is None:
        return Marker(ns=name, action=Marker.DELETE)
    turn = Quaternion(z=math.sin(place.yaw / 2), w=math.cos(place.yaw / 2))
    pose = Pose(position=Point(x=place.x, y=place.y, z=place.z), orientation=turn)
    red, green, blue = colour
    paint = ColorRGBA(r=red, g=green, b=blue, a=0.9)
    return Marker(ns=name, type=shape, pose=pose, scale=size, color=paint)


def _caption(answer: Answer) -> str:
    title = answer.name
    if not math.isnan(answer.probability):
        title += f" (probability of a crossing {answer.probability:.2f})"
    lines = textwrap.wrap(answer.explanation, _TEXT_COLUMNS, max_lines=_TEXT_LINES)
    return "\n".join([title, *lines])
