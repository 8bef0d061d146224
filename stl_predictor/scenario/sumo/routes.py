"""Routes that wander through a district, with a turn drawn at each junction."""

from typing import NamedTuple

from stl_predictor.scenario.script import Random
from stl_predictor.scenario.sumo.streets import Edge

FASTEST = 1.3
"""Of the speed limit: no driver gets to the end of a route sooner than at this pace."""
USUAL = 0.5
SHORTEST_SECONDS = 30.0


class Route(NamedTuple):
    roads: list[Edge]
    usual_seconds: float


class Routes:
    """The ways that one of SUMO's classes of vehicle may take."""

    def __init__(self, roads: list[Edge], sumo_class: str) -> None:
        self.roads = [road for road in roads if road.allows(sumo_class)]
        allowed = set(self.roads)
        self._exits = {
            road: [after for after in road.getAllowedOutgoing(sumo_class) if after in allowed]
            for road in self.roads
        }
        reached = {after for exits in self._exits.values() for after in exits}
        self._entries = [road for road in self.roads if road not in reached]
        self._endless = self._without_dead_ends()

    def draw(self, seconds: float, random: Random, from_outside: bool) -> Route:
        """A route that lasts for `seconds`, unless it must leave the district before."""
        starts = self._entries if from_outside and self._entries else self.roads
        roads: list[Edge] = []
        at_limit = 0.0
        choices = starts
        while choices and at_limit / FASTEST < seconds + SHORTEST_SECONDS:
            road = choices[random.integers(len(choices))]
            if roads:  # A vehicle may start at the very end of its first road.
                at_limit += road.getLength() / road.getSpeed()
            roads.append(road)
            choices = self._choices(road)
        return Route(roads, SHORTEST_SECONDS + at_limit / USUAL)

    def _choices(self, road: Edge) -> list[Edge]:
        """Drivers stay in the district if they can, and turn round only if they must."""
        exits = self._exits[road]
        staying = [after for after in exits if after in self._endless] or exits
        return [after for after in staying if after.getToNode() != road.getFromNode()] or staying

    def _without_dead_ends(self) -> set[Edge]:
        endless = set(self.roads)
        while dead_ends := {road for road in endless if endless.isdisjoint(self._exits[road])}:
            endless -= dead_ends
        return endless
