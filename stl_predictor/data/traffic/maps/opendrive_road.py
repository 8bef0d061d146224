"""Where the lanes of an OpenDRIVE road lie."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.reference_line import Records, ReferenceLine
from stl_predictor.data.traffic.maps.xml_file import attribute

_FOR_CARS = {"driving", "bidirectional", "entry", "exit", "sliplane", "bus", "taxi", "hov"}
_FOR_CARS |= {"onramp", "offramp", "connectingramp", "mwyentry", "mwyexit"}
_SPACING, _MOST_SAMPLES = 2.0, 500


class Lane(NamedTuple):
    """At one s."""

    number: float
    is_for_cars: bool
    inner: float
    outer: float


class Road:
    def __init__(self, element: Element) -> None:
        self.element = element
        self.pose = ReferenceLine(element).pose
        self._sections = Records(element.findall("lanes/laneSection"))
        self._offsets = Records(element.findall("lanes/laneOffset"))

    @property
    def is_for_cars(self) -> bool:
        sides = (f"lanes/laneSection/{side}/lane" for side in ("left", "right"))
        return any(_is_for_cars(lane) for side in sides for lane in self.element.findall(side))

    def lanes(self, s: float) -> Iterator[Lane]:
        if not self._sections:
            return
        section, into = self._sections.at(max(s, 0.0))
        for side, outwards in (("left", 1), ("right", -1)):
            inner, lanes = self._offsets.cubic_at(max(s, 0.0)), section.findall(f"{side}/lane")
            for lane in sorted(lanes, key=lambda lane: abs(attribute(lane, "id"))):
                widths, borders = (Records(lane.findall(t), "sOffset") for t in ("width", "border"))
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
