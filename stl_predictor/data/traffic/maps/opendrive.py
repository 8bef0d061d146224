"""The crosswalks and stop lines of an OpenDRIVE map. Its axes are ROS's."""

import re
from collections import defaultdict
from enum import Enum, auto
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps import opendrive_shapes as shapes
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of
from stl_predictor.data.traffic.maps.markings import (
    CROSSWALK,
    STOP_LINE,
    Markings,
    distinct,
    letters,
)
from stl_predictor.data.traffic.maps.opendrive_road import Road
from stl_predictor.data.traffic.maps.xml_file import Progress, attribute, read_xml, top_elements
from stl_predictor.signals.scene.road_map import RoadMap


class _Kind(Enum):
    CROSSWALK = auto()
    CROSSWALK_SIGN = auto()
    STOP_LINE = auto()
    STOP_SIGNAL = auto()
    DOUBTFUL = auto()


_PAINTED_CROSSWALK = "1000003"
_LIGHTS = ("1000001", "1000008", "1000009", "1000010", "1000011", "1000012", "1000020")
_SIGNAL_TYPES = {  # From the standard's own catalogue, and Germany's and America's.
    **dict.fromkeys((_PAINTED_CROSSWALK, "293"), _Kind.CROSSWALK),
    **dict.fromkeys(("1000002", "1000007", "350", "W11-2"), _Kind.CROSSWALK_SIGN),
    **dict.fromkeys((*_LIGHTS, "294", "206", "R1-1"), _Kind.STOP_SIGNAL),
}
_FLAT = ("", "-1", "none", "roadmark", "roadsurface", "patch")
_UPRIGHT = re.compile("sign|light|pole|post|button|ahead|warning|lamp")
_STOP_SIGNAL = re.compile("stopsign|signstop|trafficlight|signallight")
_BESIDE_ROAD = 3.0
"""In metres. Paint that is further from its road's lanes lies on another road."""
_POST_REACH = 40.0
"""In metres. A sign or a light with no marking this near stands at one that the map lacks."""


def read_opendrive(path: Path, with_roads: bool = False) -> Markings:
    return _Reader(str(path), with_roads).read(read_xml(path))


def parse_opendrive(text: str, source: str) -> RoadMap:
    """`source` names the map in an error."""
    return _Reader(source, with_roads=False).read(text).road_map()


class _Reader:
    """An element may refer to a later one, so references are settled at the end."""

    def __init__(self, source: str, with_roads: bool) -> None:
        self._found, self._with_roads = Markings(source), with_roads
        self._footpaths: dict[str | None, Road] = {}
        self._cross_paths: list[Element] = []
        self._stop_signals: list[tuple[Element, list[Floats]]] = []
        self._posts: dict[_Kind, list[tuple[Element, Floats]]] = defaultdict(list)
        self._lines_by_reference: dict[str | None, list[Floats]] = defaultdict(list)

    def read(self, text: str) -> Markings:
        found = self._found
        with faults_of(found.source):
            for element in top_elements(text, "OpenDRIVE", Progress(found.source, len(text))):
                self._cross_paths += element.findall("crossPath")
                if element.tag == "road":
                    try:
                        self._add_road(Road(element))
                    except MapFault as fault:
                        raise MapFault(f"road {element.get('id')}: {fault}") from None
            self._settle_references()
            self._check_posts(_Kind.CROSSWALK_SIGN, found.crosswalks)
            self._check_posts(_Kind.STOP_SIGNAL, found.stop_lines)
        found.crosswalks, found.stop_lines = distinct(found.crosswalks), distinct(found.stop_lines)
        return found

    def _add_road(self, road: Road) -> None:
        found = self._found
        if not road.is_for_cars:
            self._footpaths[road.element.get("id")] = road
        elif self._with_roads:
            found.roads.append(road.outline())
        for item in road.element.findall("objects/object") + road.element.findall("signals/signal"):
            kind = _kind(item)
            if kind is _Kind.CROSSWALK:
                self._add(found.crosswalks, item, _paint(item, road, is_crosswalk=True))
            elif kind is _Kind.CROSSWALK_SIGN:
                self._posts[kind].append((item, road.points([_place(item)])))
            elif kind is _Kind.STOP_LINE and item.tag == "object":
                self._add(found.stop_lines, item, _paint(item, road, is_crosswalk=False))
            elif kind is _Kind.STOP_LINE:
                self._stop_signals.append((item, _paint(item, road, is_crosswalk=False)))
            elif kind is _Kind.STOP_SIGNAL:
                self._stop_signals.append((item, shapes.across_lanes(item, road)))
                if _is_post(item):
                    self._posts[kind].append((item, road.points([_place(item)])))
            elif kind is _Kind.DOUBTFUL:
                self._leave_unread(item)
        for reference in road.element.findall("signals/signalReference"):
            self._lines_by_reference[reference.get("id")] += shapes.across_lanes(reference, road)

    def _settle_references(self) -> None:
        found = self._found
        for signal, own in self._stop_signals:
            lines = own + self._lines_by_reference.get(signal.get("id"), [])
            if signal.get("id") in self._lines_by_reference or not _is_post(signal):
                self._add(found.stop_lines, signal, lines)
        for path in self._cross_paths:
            road = self._footpaths.get(path.get("crossingRoad"))
            self._add(found.crosswalks, path, [road.outline()] if road else [])

    def _check_posts(self, kind: _Kind, lines: list[Floats]) -> None:
        corners = np.concatenate([np.empty((0, 2)), *lines])
        for item, place in self._posts[kind]:
            if not (np.hypot(*(corners - place).T) < _POST_REACH).any():
                self._leave_unread(item)

    def _add(self, found: list[Floats], item: Element, lines: list[Floats]) -> None:
        lines = [line for line in lines if np.ptp(line, axis=0).any()]
        found += lines
        if not lines:
            self._leave_unread(item)

    def _leave_unread(self, item: Element) -> None:
        # Without the numbers in their names, signals of one kind share a warning.
        words = {"type": item.get("type"), "name": item.get("name", "").rstrip("0123456789() ")}
        shown = "".join(f' {key}="{word[:40]}"' for key, word in words.items() if word)
        self._found.unread[f"<{item.tag}{shown}>"].append(item.get("id", "?")[:40])


def _kind(item: Element) -> _Kind | None:
    """By its type, or else by its name: RoadRunner gives many things the type -1."""
    code, is_signal = item.get("type", "").replace(".", ""), item.tag == "signal"
    if is_signal and code in _SIGNAL_TYPES:
        return _SIGNAL_TYPES[code]
    words = " ".join(letters(item.get(key, "")) for key in ("type", "subtype", "name"))
    if CROSSWALK.fullmatch(letters(code)):
        return _Kind.CROSSWALK
    if STOP_LINE.search(words):
        return _Kind.STOP_LINE
    if CROSSWALK.search(words) or ("crossing" in words and "rail" not in words):
        if _UPRIGHT.search(words) and item.find(".//outline") is None:
            return _Kind.CROSSWALK_SIGN
        is_paint = code.lower() in _FLAT and CROSSWALK.search(words)
        return _Kind.CROSSWALK if is_paint else _Kind.DOUBTFUL
    if is_signal and not code.isdigit() and _STOP_SIGNAL.search(words):
        return _Kind.STOP_SIGNAL
    return None


def _is_post(signal: Element) -> bool:
    """RoadRunner makes a signal valid for no lane, and refers to it from the lanes' own roads."""
    lanes = [span.get(end) for span in signal.findall("validity") for end in ("fromLane", "toLane")]
    return set(lanes) == {"0"}


def _paint(item: Element, road: Road, is_crosswalk: bool) -> list[Floats]:
    """A signal, or an object with no size, has only a place. It then lies across the lanes."""
    if item.tag == "object" and (lines := shapes.of_object(item, road, is_area=is_crosswalk)):
        return lines
    s, t = _place(item)
    right, left = road.span(s)
    is_on_road = right - _BESIDE_ROAD <= t <= left + _BESIDE_ROAD or item.findall("validity")
    if item.findall("repeat") or not is_on_road:
        return []
    if not is_crosswalk:
        return shapes.across_lanes(item, road, is_paint=True)
    depth = attribute(item, "value", 0.0) if item.get("type") == _PAINTED_CROSSWALK else 0.0
    return shapes.across_road(item, road, max(depth, 0.0))


def _place(item: Element) -> tuple[float, float]:
    return attribute(item, "s"), attribute(item, "t", 0.0)
