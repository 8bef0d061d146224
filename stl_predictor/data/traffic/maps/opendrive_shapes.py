"""The lines that an OpenDRIVE object or signal puts on its road."""

from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault
from stl_predictor.data.traffic.maps.markings import closed
from stl_predictor.data.traffic.maps.opendrive_road import Lane, Road, stations
from stl_predictor.data.traffic.maps.xml_file import attribute

_MOST_COPIES = 1000


def of_object(item: Element, road: Road, is_area: bool) -> list[Floats]:
    """Empty for one with no size. An area's outlines are closed whatever the file says."""
    if repeats := item.findall("repeat"):
        return [shape for repeat in repeats for shape in _repeated(item, repeat, road, is_area)]
    sizes = (attribute(item, name, 0.0) for name in ("t", "length", "width"))
    return _placed(item, road, is_area, attribute(item, "s"), *sizes)


def _repeated(item: Element, repeat: Element, road: Road, is_area: bool) -> list[Floats]:
    start, length, distance = (attribute(repeat, key, 0.0) for key in ("s", "length", "distance"))

    def at(s: float, name: str) -> float:
        first = attribute(repeat, f"{name}Start", attribute(item, name, 0.0))
        last = attribute(repeat, f"{name}End", first)
        return first + (last - first) * (s - start) / length if length else first

    if distance <= 0 < length:  # One unbroken strip.
        along = stations(start, length)
        right, left = ([(s, at(s, "t") + k * at(s, "width")) for s in along] for k in (-0.5, 0.5))
        return [] if right == left else [closed(road.points(right + left[::-1]))]
    copies = abs(length / distance) if distance else 0
    if copies > _MOST_COPIES:
        raise MapFault(f"object {item.get('id')} is repeated more than {_MOST_COPIES} times")
    return [
        shape
        for s in (start + copy * distance for copy in range(int(round(copies, 6)) + 1))
        for shape in _placed(item, road, is_area, s, at(s, "t"), at(s, "length"), at(s, "width"))
    ]


def _placed(
    item: Element, road: Road, is_area: bool, s: float, t: float, length: float, width: float
) -> list[Floats]:
    """Its outlines, or else the rectangle of its size."""
    centre = road.pose(s, t).moved(0.0, 0.0, attribute(item, "hdg", 0.0))
    ahead, aside = s - attribute(item, "s"), t - attribute(item, "t", 0.0)  # Of a repeated copy.
    shapes = []
    for outline in item.findall("outline") + item.findall("outlines/outline"):
        local, on_road = outline.findall("cornerLocal"), outline.findall("cornerRoad")
        poses = [centre.moved(attribute(c, "u"), attribute(c, "v")) for c in local]
        poses += [road.pose(attribute(c, "s") + ahead, attribute(c, "t") + aside) for c in on_road]
        if len(poses) > 1:
            corners = np.array(poses)[:, :2]
            is_open = outline.get("closed") == "false" and not is_area
            shapes.append(corners if is_open else closed(corners))
    u, v = length / 2, width / 2
    if shapes or not (u or v):
        return shapes
    box = [(-u, -v), (u, -v), (u, v), (-u, v)] if u and v else [(-u, -v), (u, v)]
    return [closed(np.array([centre.moved(*corner)[:2] for corner in box]))]


def across_road(item: Element, road: Road, depth: float) -> list[Floats]:
    """A crosswalk that begins at the item, and is `depth` long in the direction that it serves."""
    s, t, half = attribute(item, "s"), attribute(item, "t", 0.0), attribute(item, "width", 0.0) / 2
    right, left = road.span(s)
    right, left = (min(right, t - half), max(left, t + half)) if half else (right, left)
    far = s - depth if item.get("orientation") == "-" else s + depth
    corners = [(s, right), (s, left), *([(far, left), (far, right)] if depth else [])]
    return [closed(road.points(corners))] if right < left else []


def across_lanes(item: Element, road: Road, is_paint: bool = False) -> list[Floats]:
    """A line across each lane that the item governs."""
    s, t = attribute(item, "s"), attribute(item, "t", 0.0)
    lanes = [lane for lane in road.lanes(s) if lane.is_for_cars]
    # RoadRunner gives paint an orientation that says nothing of the lanes that it lies on.
    under = [lane for lane in lanes if (t - lane.inner) * (t - lane.outer) < 0 and is_paint]
    governed = (lane for lane in lanes if _governs(item, lane, road, under))
    return [road.points([(s, lane.inner), (s, lane.outer)]) for lane in governed]


def _governs(item: Element, lane: Lane, road: Road, under: list[Lane]) -> bool:
    spans = [
        sorted((attribute(validity, "fromLane"), attribute(validity, "toLane")))
        for validity in item.findall("validity")
    ]
    if spans:
        return any(lowest <= lane.number <= highest for lowest, highest in spans)
    if under:
        return lane.number * under[0].number > 0
    runs_forwards = (lane.number > 0) if road.element.get("rule") == "LHT" else (lane.number < 0)
    return item.get("orientation") != ("-" if runs_forwards else "+")
