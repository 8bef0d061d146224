"""The crosswalks and stop lines of an OpenDRIVE map. Its axes are ROS's."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of
from stl_predictor.data.traffic.maps.polylines import closed, segments
from stl_predictor.data.traffic.maps.reference_line import Pose, Records, ReferenceLine
from stl_predictor.data.traffic.maps.xml_file import attribute, read_xml, top_elements
from stl_predictor.signals.scene.road_map import RoadMap

_STOP_LINE = re.compile(r"stop[ _-]?line", re.IGNORECASE)
_HOLDING_LINE, _STOP_SIGN, _TRAFFIC_LIGHT = "294", "206", "1000001"


class _SignalLine(NamedTuple):
    """Across one lane that a signal governs."""

    signal: str | None
    line: Floats


def read_opendrive(path: Path) -> RoadMap:
    return parse_opendrive(read_xml(path), str(path))


def parse_opendrive(text: str, source: str) -> RoadMap:
    """`source` names the map in an error."""
    with faults_of(source):
        return _road_map(text)


def _road_map(text: str) -> RoadMap:
    crosswalks: list[Floats] = []
    stop_lines: list[Floats] = []
    signal_lines: list[_SignalLine] = []
    stopping_signals = set()
    for road in top_elements(text, "OpenDRIVE"):
        try:
            reference = ReferenceLine(road)
            for item in road.findall("objects/object"):
                if item.get("type", "").lower() == "crosswalk":
                    crosswalks += _shapes(item, reference)
                elif any(
                    _STOP_LINE.match(item.get(key, "")) for key in ("type", "subtype", "name")
                ):
                    stop_lines += _shapes(item, reference)
            signal_lines += _signal_lines(road, reference)
        except MapFault as fault:
            raise MapFault(f"road {road.get('id')}: {fault}") from None
        for signal in road.findall("signals/signal"):
            if signal.get("type") in (_HOLDING_LINE, _STOP_SIGN, _TRAFFIC_LIGHT):
                stopping_signals.add(signal.get("id"))
    # A road may refer to a signal that a later road defines.
    stop_lines += [line for signal, line in signal_lines if signal in stopping_signals]
    return RoadMap(segments(crosswalks), segments(stop_lines))


def _shapes(item: Element, reference: ReferenceLine) -> list[Floats]:
    """An object's outlines, or else the rectangle of its size."""
    on_road = reference.pose(attribute(item, "s"), attribute(item, "t"))
    centre = on_road.moved(0.0, 0.0, attribute(item, "hdg", 0.0))
    shapes = []
    for outline in item.findall("outline") + item.findall("outlines/outline"):
        corners = _points(list(_corners(outline, centre, reference)))
        if len(corners) > 1:
            shapes.append(corners if outline.get("closed") == "false" else closed(corners))
    if shapes:
        return shapes
    u, v = attribute(item, "length", 0.0) / 2, attribute(item, "width", 0.0) / 2
    if not u and not v:
        raise MapFault(f"object {item.get('id')} has neither an outline nor a length and width")
    box = [(-u, -v), (u, -v), (u, v), (-u, v)] if u and v else [(-u, -v), (u, v)]
    return [closed(_points([centre.moved(*corner) for corner in box]))]


def _corners(outline: Element, centre: Pose, reference: ReferenceLine) -> Iterator[Pose]:
    for corner in outline:
        if corner.tag == "cornerLocal":
            yield centre.moved(attribute(corner, "u"), attribute(corner, "v"))
        elif corner.tag == "cornerRoad":
            yield reference.pose(attribute(corner, "s"), attribute(corner, "t"))


def _points(poses: list[Pose]) -> Floats:
    return np.array([(pose.x, pose.y) for pose in poses])


def _signal_lines(road: Element, reference: ReferenceLine) -> Iterator[_SignalLine]:
    """Many maps paint no stop line at a light or a stop sign, though cars stop there."""
    sections = Records(road.findall("lanes/laneSection"))
    offsets = Records(road.findall("lanes/laneOffset"))
    for signal in road.findall("signals/signal") + road.findall("signals/signalReference"):
        if not sections:
            return
        s = attribute(signal, "s")
        section, into = sections.at(s)
        for side, outwards in (("left", 1), ("right", -1)):
            lanes = section.findall(f"{side}/lane")
            inner = offsets.cubic_at(s)
            for lane in sorted(lanes, key=lambda lane: abs(attribute(lane, "id"))):
                outer = inner + outwards * Records(lane.findall("width"), "sOffset").cubic_at(into)
                if lane.get("type") == "driving" and _governs(signal, lane, road):
                    ends = [reference.pose(s, inner), reference.pose(s, outer)]
                    yield _SignalLine(signal.get("id"), _points(ends))
                inner = outer


def _governs(signal: Element, lane: Element, road: Element) -> bool:
    number = attribute(lane, "id")
    spans = [
        sorted((attribute(validity, "fromLane"), attribute(validity, "toLane")))
        for validity in signal.findall("validity")
    ]
    if spans:
        return any(lowest <= number <= highest for lowest, highest in spans)
    runs_forwards = (number > 0) if road.get("rule") == "LHT" else (number < 0)
    return signal.get("orientation") != ("-" if runs_forwards else "+")
