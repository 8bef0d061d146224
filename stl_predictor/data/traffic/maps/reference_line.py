"""From an OpenDRIVE road's own coordinates, s along it and t to its left, to the world's."""

from bisect import bisect_right
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import legendre, polynomial

from stl_predictor.data.traffic.maps.faults import MapFault
from stl_predictor.data.traffic.maps.xml_file import attribute

_NODES, _WEIGHTS = legendre.leggauss(32)
_SAMPLES = 512


class Pose(NamedTuple):
    x: float
    y: float
    heading: float

    def moved(self, ahead: float, left: float, turn: float = 0.0) -> "Pose":
        cos, sin = np.cos(self.heading), np.sin(self.heading)
        x, y = self.x + ahead * cos - left * sin, self.y + ahead * sin + left * cos
        return Pose(x, y, self.heading + turn)


class Records:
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


class ReferenceLine:
    def __init__(self, road: Element) -> None:
        self._geometries = Records(road.findall("planView/geometry"))

    def pose(self, s: float, t: float) -> Pose:
        if not self._geometries:
            raise MapFault("has no geometry")
        geometry, into = self._geometries.at(s)
        start = Pose(*(attribute(geometry, name) for name in ("x", "y", "hdg")))
        return start.moved(*_from_start(geometry, into)).moved(0.0, t)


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
    parameters = np.linspace(0.0, end, _SAMPLES)
    chords = np.hypot(*(np.diff(polynomial.polyval(parameters, axis)) for axis in (u, v)))
    travelled = np.concatenate([[0.0], chords.cumsum()])
    parameter = np.interp(distance, travelled, parameters)
    x, y = (float(polynomial.polyval(parameter, axis)) for axis in (u, v))
    dx, dy = (polynomial.polyval(parameter, polynomial.polyder(axis)) for axis in (u, v))
    beyond = distance - np.clip(distance, 0.0, travelled[-1])  # Past an end, it goes straight on.
    return Pose(x, y, float(np.arctan2(dy, dx))).moved(beyond, 0.0)
