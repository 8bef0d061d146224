"""What the simulation needs to know of a SUMO network: its map, and where traffic can go."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sumolib

from stl_predictor.errors import DataError
from stl_predictor.scenario.script import Random
from stl_predictor.signals.scene.road_map import RoadMap

DISTRICT_LENGTH = 8000.0
"""Metres of road, each direction counted. A run fills no more of a large network with traffic."""

_STOP_SIGNS = ("s", "w")  # SUMO's states of a connection: a stop sign, and an all-way stop.

Edge = Any
"""sumolib's: one direction of a street between two nodes, or a part of a junction."""


class Sidewalk(NamedTuple):
    """A sidewalk that leads to a crosswalk."""

    edge: str
    length: float
    ends_there: bool
    """Whether it is the edge's end that touches the crosswalk, and not its start."""


class District(NamedTuple):
    roads: list[Edge]
    crosswalks: list[tuple[list[Sidewalk], list[Sidewalk]]]
    """For each, the sidewalks at its one end and those at its other."""


class Streets:
    def __init__(self, network: Path) -> None:
        edges = _read_network(network).getEdges()
        self._roads = [edge for edge in edges if _is_open_to_cars(edge)]
        self._crossings = [edge for edge in edges if edge.getFunction() == "crossing"]
        if not self._roads:
            raise DataError(f"{network}: has no road that cars may use")
        if not any(all(_ends(crossing)) for crossing in self._crossings):
            raise DataError(
                f"{network}: has no pedestrian crossing between sidewalks; netconvert adds them "
                "with --sidewalks.guess --crossings.guess"
            )

    def road_map(self) -> RoadMap:
        outlines = [side for edge in self._crossings for side in _outline(edge.getLane(0))]
        lanes = (lane for road in self._roads for lane in road.getLanes())
        stop_lines = [_across(lane, -1) for lane in lanes if _has_stop_line(lane)]
        return RoadMap(np.round(outlines, 3), np.round(stop_lines, 3))

    def district(self, random: Random) -> District:
        """The roads around one of the crosswalks. That is all of a small network."""
        centre = self._crossings[random.integers(len(self._crossings))].getLane(0).getShape()[0]
        roads = sorted(self._roads, key=lambda road: _distance(road, centre))
        lengths = np.cumsum([road.getLength() for road in roads])
        roads = roads[: np.searchsorted(lengths, DISTRICT_LENGTH) + 1]
        nodes = {node for road in roads for node in (road.getFromNode(), road.getToNode())}
        ends = (_ends(crossing) for crossing in self._crossings if crossing.getFromNode() in nodes)
        return District(roads, [(one, other) for one, other in ends if one and other])


def _read_network(path: Path) -> Any:
    try:
        path.open("rb").close()  # sumolib would take a name that is no file for an address.
        return sumolib.net.readNet(str(path.absolute()), withPedestrianConnections=True, lxml=False)
    except OSError as cause:
        raise DataError(f"{path}: cannot be read: {cause.strerror or cause}") from cause
    except KeyError as cause:
        raise DataError(f"{path}: is not a SUMO network (.net.xml): it lacks {cause}") from cause
    except Exception as cause:  # sumolib lets through whatever a malformed file causes.
        raise DataError(f"{path}: is not a SUMO network (.net.xml): {cause}") from cause


def _is_open_to_cars(edge: Edge) -> bool:
    return not edge.getFunction() and edge.allows("passenger") and bool(edge.getSpeed() > 0)


def _distance(road: Edge, point: Sequence[float]) -> float:
    return min(math.dist(point, corner) for corner in road.getShape())


def _has_stop_line(lane: Any) -> bool:
    ways_on = lane.getOutgoing() if lane.allows("passenger") else []
    return any(way.getTLSID() or way.getState() in _STOP_SIGNS for way in ways_on)


def _across(lane: Any, end: int) -> list[float]:
    """The segment from the lane's right to its left, at its start (0) or its end (-1)."""
    shape = np.array(lane.getShape())
    east, north = np.diff(shape, axis=0)[end]
    heading = math.atan2(north, east)
    to_left = lane.getWidth() / 2 * np.array([-math.sin(heading), math.cos(heading)])
    return [*(shape[end] - to_left), *(shape[end] + to_left)]


def _outline(crossing: Any) -> list[list[float]]:
    start, end = _across(crossing, 0), _across(crossing, -1)
    return [start, end, start[:2] + end[:2], start[2:] + end[2:]]


def _ends(crossing: Edge) -> tuple[list[Sidewalk], list[Sidewalk]]:
    return _sidewalks(crossing.getIncoming()), _sidewalks(crossing.getOutgoing())


def _sidewalks(walking_areas: Sequence[Edge]) -> list[Sidewalk]:
    return [
        Sidewalk(edge.getID(), edge.getLength(), ends_there)
        for area in walking_areas
        for ends_there, edges in ((True, area.getIncoming()), (False, area.getOutgoing()))
        for edge in edges
        if not edge.getFunction()
    ]
