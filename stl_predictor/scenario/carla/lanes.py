"""The lanes of a CARLA map: walking along and across them, and their centre lines."""

import math
from collections.abc import Iterable
from typing import Literal

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.carla.axes import attitude_from, to_location, vector_from

SPACING = 2.0
STRAIGHT = math.radians(20.0)


def all_waypoints(roads: carla.Map) -> list[carla.Waypoint]:
    # CARLA lists them in no fixed order, and a resumed collection must find the same sites.
    waypoints = roads.generate_waypoints(SPACING)
    return sorted(waypoints, key=lambda each: (each.road_id, each.lane_id, each.s))


def position_of(waypoint: carla.Waypoint) -> Floats:
    return vector_from(waypoint.transform.location)


def positions_of(waypoints: Iterable[carla.Waypoint]) -> Floats:
    return np.array([position_of(each) for each in waypoints]).reshape(-1, 3)


def heading_of(waypoint: carla.Waypoint) -> float:
    return float(attitude_from(waypoint.transform.rotation)[2])


def is_driven_on(roads: carla.Map, position: Floats) -> bool:
    return roads.get_waypoint(to_location(position), project_to_road=False) is not None


def alongside(waypoint: carla.Waypoint, side: Literal["left", "right"]) -> carla.Waypoint | None:
    """The next lane, if cars drive on it in the same direction. Junctions have none."""
    other = waypoint.get_left_lane() if side == "left" else waypoint.get_right_lane()
    if other is None or other.lane_type != carla.LaneType.Driving:
        return None
    return other if other.lane_id * waypoint.lane_id > 0 else None


def rightmost(waypoint: carla.Waypoint) -> carla.Waypoint:
    while (right := alongside(waypoint, "right")) is not None:
        waypoint = right
    return waypoint


def straight_on(
    start: carla.Waypoint, direction: Literal["next", "previous"], length: float
) -> list[carla.Waypoint]:
    """The longest way from `start`, up to `length`, that keeps its heading."""
    heading = heading_of(start)

    def turn(waypoint: carla.Waypoint) -> float:
        return abs(math.remainder(heading_of(waypoint) - heading, math.tau))

    # The ways through a junction all begin straight, so a fork cannot be judged where it is.
    longest, ways = [start], [[start]]
    while ways and (len(longest) - 1) * SPACING < length:
        way = ways.pop()
        longest = max(longest, way, key=len)
        onward = [each for each in getattr(way[-1], direction)(SPACING) if turn(each) <= STRAIGHT]
        ways += [[*way, each] for each in sorted(onward, key=turn, reverse=True)]
    return longest


class Lane:
    """A centre line, which goes on past its ends. Places before the crosswalk are negative."""

    def __init__(self, points: Floats, crosswalk: Floats) -> None:
        """`points` is [n, 3] in the order of travel. Place 0 is abreast of `crosswalk`."""
        strides = np.diff(points, axis=0)
        lengths = np.linalg.norm(strides, axis=1)
        places = np.concatenate([[0.0], np.cumsum(lengths)])
        self._starts, self._directions = points[:-1], strides / lengths[:, None]
        self._places = places[:-1]
        self.approach = self.locate(crosswalk)[0]
        """The length before the crosswalk."""
        self.run_out = float(places[-1] - self.approach)
        self._places = self._places - self.approach

    def at(self, place: float) -> tuple[Floats, Floats]:
        """The position and the direction of travel."""
        i = max(0, int(np.searchsorted(self._places, place)) - 1)
        direction = self._directions[i]
        return self._starts[i] + direction * (place - self._places[i]), direction

    def across(self, place: float) -> Floats:
        """The level direction to the left."""
        x, y, _ = self.at(place)[1]
        return np.array([-y, x, 0.0]) / np.hypot(x, y)

    def locate(self, position: Floats) -> tuple[float, float]:
        """The place abreast of a position, and how far to the left it is. Height plays no part."""
        offsets = position[:2] - self._starts[:, :2]
        i = np.argmin((offsets**2).sum(axis=1))
        (x, y), (dx, dy, _) = offsets[i], self._directions[i]
        level = np.hypot(dx, dy)
        along, left = (x * dx + y * dy) / level**2, (y * dx - x * dy) / level
        return float(self._places[i] + along), float(left)
