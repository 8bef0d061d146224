"""Where a road and its lanes lie, from OpenDRIVE's s along it and t to its left."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import legendre, polynomial

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault
from stl_predictor.data.traffic.maps.xml_file import attribute

_FOR_CARS = {"driving", "bidirectional", "entry", "exit", "sliplane", "bus", "taxi", "hov"}
_FOR_CARS |= {"onramp", "offramp", "connectingramp", "mwyentry", "mwyexit"}
_SPACING, _MOST_SAMPLES = 2.0, 500
_NODES, _WEIGHTS = legendre.leggauss(32)
_CUBIC_SAMPLES = 512


class Pose(NamedTuple):
    x: float
    y: float
    heading: float

    def moved(self, ahead: float, left: float, turn: float = 0.0) -> "Pose":
        cos, sin = np.cos(self.heading), np.sin(self.heading)
        x, y = self.x + ahead * cos - left * sin, self.y + ahead * sin + left * cos
        return Pose(x, y, self.heading + turn)


class Lane(NamedTuple):
    """At one s."""

    number: float
    is_for_cars: bool
    inner: float
    outer: float


class _Records:
    """Elements that each hold from their start along the road until the next one's."""

    def __init__(self, elements: list[Element], start: str = "s") -> None:
        self._elements = sorted(elements, key=lambda element: attribute(element, start))
        self._starts = [attribute(element, start) for element in self._elements]

    def __bool__(self) -> bool:
        return bool(self._elements)

    def at(self, s: float) -> tuple[Element, float]:
        """The record that holds at `s`, and how far into it that is."""
        index = max(bisect_right(self._starts, s) - 1, 0)
        return self._elements[index], s - self._starts[index]

    def cubic_at(self, s: float) -> float:
        if not self or s < self._starts[0]:
            return 0.0
        record, into = self.at(s)
        return float(polynomial.polyval(into, _coefficients(record)))


class Road:
    def __init__(self, element: Element) -> None:
        self.element = element
        self._geometries = _Records(element.findall("planView/geometry"))
        self._sections = _Records(element.findall("lanes/laneSection"))
        self._offsets = _Records(element.findall("lanes/laneOffset"))

    @property
    def is_for_cars(self) -> bool:
        sides = (f"lanes/laneSection/{side}/lane" for side in ("left", "right"))
        return any(_is_for_cars(lane) for side in sides for lane in self.element.findall(side))

    def pose(self, s: float, t: float) -> Pose:
        if not self._geometries:
            raise MapFault("has no geometry")
        geometry, into = self._geometries.at(s)
        start = Pose(*(attribute(geometry, name) for name in ("x", "y", "hdg")))
        return start.moved(*_from_start(geometry, into)).moved(0.0, t)

    def lanes(self, s: float) -> Iterator[Lane]:
        if not self._sections:
            return
        section, into = self._sections.at(max(s, 0.0))
        for side, outwards in (("left", 1), ("right", -1)):
            inner, lanes = self._offsets.cubic_at(max(s, 0.0)), section.findall(f"{side}/lane")
            for lane in sorted(lanes, key=lambda lane: abs(attribute(lane, "id"))):
                widths, borders = (
                    _Records(lane.findall(t), "sOffset") for t in ("width", "border")
                )
                if borders and not widths:  # Editors differ on the sign of a border on the right.
                    outer = outwards * abs(borders.cubic_at(into))
                else:
                    outer = inner + outwards * widths.cubic_at(into)
                yield Lane(attribute(lane, "id"), _is_for_cars(lane), inner, outer)
                inner = outer

    def span(self, s: float) -> tuple[float, float]:
        """The t of its right edge and of its left: of the lanes for cars, if it has any."""
        lanes = list(self.lanes(s))
        lanes = [lane for lane in lanes if lane.is_for_cars] or lanes
        edges = [t for lane in lanes for t in (lane.inner, lane.outer)] or [0.0]
        return min(edges), max(edges)

    def points(self, places: list[tuple[float, float]]) -> Floats:
        """Takes s and t."""
        return np.array([self.pose(s, t)[:2] for s, t in places])

    def outline(self) -> Floats:
        spans = [(s, self.span(s)) for s in stations(0.0, attribute(self.element, "length"))]
        right, left = ([(s, span[side]) for s, span in spans] for side in (0, 1))
        return self.points(right + left[::-1] + right[:1])


def stations(start: float, length: float) -> list[float]:
    """Values of s that are close enough to follow a bend."""
    count = int(min(abs(length) / _SPACING, _MOST_SAMPLES)) + 2
    return np.linspace(start, start + length, count).tolist()


def _is_for_cars(lane: Element) -> bool:
    return lane.get("type", "").lower() in _FOR_CARS


def _from_start(geometry: Element, distance: float) -> Pose:
    length = attribute(geometry, "length")
    for shape in geometry:
        if shape.tag == "line":
            return Pose(distance, 0.0, 0.0)
        if shape.tag == "arc":
            return _on_spiral(attribute(shape, "curvature"), 0.0, distance)
        if shape.tag == "spiral":
            first, last = attribute(shape, "curvStart"), attribute(shape, "curvEnd")
            return _on_spiral(first, (last - first) / length if length else 0.0, distance)
        if shape.tag == "poly3":
            return _on_cubic([0.0, 1.0], _coefficients(shape), length, distance)
        if shape.tag == "paramPoly3":
            end = length if shape.get("pRange") == "arcLength" else 1.0
            return _on_cubic(_coefficients(shape, "U"), _coefficients(shape, "V"), end, distance)
    raise MapFault("has a geometry that is none of line, arc, spiral, poly3 and paramPoly3")


def _coefficients(element: Element, suffix: str = "") -> list[float]:
    return [attribute(element, letter + suffix, 0.0) for letter in "abcd"]


def _on_spiral(curvature: float, change: float, distance: float) -> Pose:
    """The heading is a parabola in the distance, and the place is the integral of its direction."""
    heading = [0.0, curvature, change / 2]
    headings = polynomial.polyval((_NODES + 1) * distance / 2, heading)
    x, y = np.array([np.cos(headings), np.sin(headings)]) @ _WEIGHTS * distance / 2
    return Pose(x, y, float(polynomial.polyval(distance, heading)))


def _on_cubic(u: list[float], v: list[float], end: float, distance: float) -> Pose:
    """A cubic's parameter does not advance evenly, so the curve is measured first."""
    parameters = np.linspace(0.0, end, _CUBIC_SAMPLES)
    chords = np.hypot(*(np.diff(polynomial.polyval(parameters, axis)) for axis in (u, v)))
    travelled = np.concatenate([[0.0], chords.cumsum()])
    parameter = np.interp(distance, travelled, parameters)
    x, y = (float(polynomial.polyval(parameter, axis)) for axis in (u, v))
    dx, dy = (polynomial.polyval(parameter, polynomial.polyder(axis)) for axis in (u, v))
    beyond = distance - np.clip(distance, 0.0, travelled[-1])  # Past an end, it goes straight on.
    return Pose(x, y, float(np.arctan2(dy, dx))).moved(beyond, 0.0)
