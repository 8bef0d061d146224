"""Who sets out in a run, when and where to. How they drive and walk is left to SUMO."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from stl_predictor.scenario.recording.object_lists import Classification
from stl_predictor.scenario.script import Random
from stl_predictor.scenario.sumo.programs import element, write_xml
from stl_predictor.scenario.sumo.streets import District, Edge, Sidewalk


class SumoType(NamedTuple):
    sumo_class: str
    """SUMO's defaults for this class decide how it moves."""
    classification: Classification
    size: tuple[float, float, float]


CAR = SumoType("passenger", Classification.CAR, (4.6, 1.8, 1.5))
VAN = SumoType("delivery", Classification.CAR, (6.5, 2.2, 2.6))
TRUCK = SumoType("truck", Classification.TRUCK, (7.1, 2.4, 3.0))
BUS = SumoType("bus", Classification.OTHER_VEHICLE, (12.0, 2.5, 3.4))
PEDESTRIAN = SumoType("pedestrian", Classification.PEDESTRIAN, (0.5, 0.5, 1.7))
"""With less depth, the middle of one who waits at the kerb would count as being in the lane."""
VEHICLE_SHARES = {CAR: 0.82, VAN: 0.08, TRUCK: 0.04, BUS: 0.06}

VEHICLES_A_KILOMETRE = (11.0, 18.0)
FEWEST_VEHICLES = 15
BUS_STOP_SHARE, BUS_STOP_SECONDS = 0.25, (8.0, 20.0)
SHORTEST_BUS_STOP_ROAD = 50.0

FASTEST_PACE = 1.3
"""Of the speed limit: no driver gets to the end of a route sooner than at this pace."""
USUAL_PACE = 0.5
SPARE_SECONDS = 30.0

PEDESTRIANS_AN_HOUR = (10.0, 90.0)
"""At one crosswalk."""
PASSER_BY_SHARE = 0.25
"""Of those: they come to the crosswalk and stay on their side."""
WALK_LENGTH = (4.0, 20.0)
"""Before the crosswalk, and again after it."""


class _Trip(NamedTuple):
    departure: float
    user_type: SumoType
    element: Element


def write_demand(path: Path, district: District, seconds: float, random: Random) -> list[SumoType]:
    """Writes SUMO's file of routes. Returns each road user's type, whose index is its id."""
    trips = [*_drives(district.roads, seconds, random), *_walks(district, seconds, random)]
    trips.sort(key=lambda trip: trip.departure)
    for number, trip in enumerate(trips):
        departure = f"{trip.departure:.1f}"
        trip.element.attrib.update(id=str(number), type=trip.user_type.sumo_class, depart=departure)
    types = [
        element("vType", {"id": name, "vClass": name, "length": x, "width": y, "height": z})
        for name, _, (x, y, z) in [*VEHICLE_SHARES, PEDESTRIAN]
    ]
    write_xml(path, "routes", [*types, *(trip.element for trip in trips)])
    return [trip.user_type for trip in trips]


def _drives(roads: list[Edge], seconds: float, random: Random) -> Iterator[_Trip]:
    """Keeps the number of vehicles about steady: one that leaves the district is replaced."""
    kilometres = sum(road.getLength() for road in roads) / 1000
    count = max(FEWEST_VEHICLES, round(kilometres * random.uniform(*VEHICLES_A_KILOMETRE)))
    routes = {user_type: _Routes(roads, user_type.sumo_class) for user_type in VEHICLE_SHARES}
    user_types, shares = list(VEHICLE_SHARES), list(VEHICLE_SHARES.values())
    bus_stops = _bus_stops(roads, random)
    for _ in range(count):
        departure = 0.0
        while departure < seconds:
            user_type = user_types[random.choice(len(user_types), p=shares)]
            if not routes[user_type].roads:
                user_type = CAR
            route, usual_seconds = routes[user_type].draw(
                seconds - departure, random, departure > 0
            )
            stops = list(_stops(route, bus_stops, random)) if user_type == BUS else []
            # A bus starts before its first stop, and a replacement where its road does.
            place = "base" if stops or departure else "random_free"
            roads_taken = element("route", {"edges": " ".join(r.getID() for r in route)})
            attributes = {"departLane": "best", "departPos": place}
            yield _Trip(departure, user_type, element("vehicle", attributes, roads_taken, *stops))
            departure += usual_seconds


class _Routes:
    """Wanders through a district in one of SUMO's classes of vehicle, turning at random."""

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

    def draw(self, seconds: float, random: Random, from_outside: bool) -> tuple[list[Edge], float]:
        """Roads for `seconds` of driving, or up to the district's edge, and their usual time."""
        roads: list[Edge] = []
        at_limit = 0.0
        choices = self._entries if from_outside and self._entries else self.roads
        while choices and at_limit / FASTEST_PACE < seconds + SPARE_SECONDS:
            road = choices[random.integers(len(choices))]
            if roads:  # A vehicle may start at the very end of its first road.
                at_limit += road.getLength() / road.getSpeed()
            roads.append(road)
            choices = self._choices(road)
        return roads, SPARE_SECONDS + at_limit / USUAL_PACE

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


def _bus_stops(roads: list[Edge], random: Random) -> dict[Edge, float]:
    return {
        road: random.uniform(0.5, 0.9) * road.getLength()
        for road in roads
        if road.getLength() >= SHORTEST_BUS_STOP_ROAD and random.random() < BUS_STOP_SHARE
    }


def _stops(route: list[Edge], bus_stops: dict[Edge, float], random: Random) -> Iterator[Element]:
    for road in route:
        if road in bus_stops:
            place, seconds = round(bus_stops[road], 1), round(random.uniform(*BUS_STOP_SECONDS))
            yield element("stop", {"edge": road.getID(), "endPos": place, "duration": seconds})


def _walks(district: District, seconds: float, random: Random) -> Iterator[_Trip]:
    for ends in district.crosswalks:
        count = random.poisson(random.uniform(*PEDESTRIANS_AN_HOUR) * seconds / 3600)
        for departure in random.uniform(0.0, seconds, count):
            here, there = ends if random.random() < 0.5 else reversed(ends)
            if random.random() < PASSER_BY_SHARE:
                there = here
            (start, start_place), (goal, goal_place) = _spot(here, random), _spot(there, random)
            walk = element("walk", {"from": start, "to": goal, "arrivalPos": goal_place})
            yield _Trip(departure, PEDESTRIAN, element("person", {"departPos": start_place}, walk))


def _spot(sidewalks: list[Sidewalk], random: Random) -> tuple[str, float]:
    """An edge, and a place along it that is a short walk from the crosswalk."""
    sidewalk = sidewalks[random.integers(len(sidewalks))]
    distance = min(random.uniform(*WALK_LENGTH), sidewalk.length / 2)
    return sidewalk.edge, round(sidewalk.length - distance if sidewalk.ends_there else distance, 1)
