"""Walks along and across the lanes of a CARLA map."""

import math
from collections.abc import Iterable
from typing import Literal

import carla
import numpy as np

from stl_predictor.scenario.carla.axes import attitude_from, to_location, vector_from
from stl_predictor.scenario.world import Array

SPACING = 2.0
STRAIGHT = math.radians(20.0)


def all_waypoints(roads: carla.Map) -> list[carla.Waypoint]:
    # CARLA lists them in no fixed order, and a resumed collection must find the same sites.
    waypoints = roads.generate_waypoints(SPACING)
    return sorted(waypoints, key=lambda each: (each.road_id, each.lane_id, each.s))


def position_of(waypoint: carla.Waypoint) -> Array:
    return vector_from(waypoint.transform.location)


def positions_of(waypoints: Iterable[carla.Waypoint]) -> Array:
    return np.array([position_of(each) for each in waypoints]).reshape(-1, 3)


def heading_of(waypoint: carla.Waypoint) -> float:
    return float(attitude_from(waypoint.transform.rotation)[2])


def is_driven_on(roads: carla.Map, position: Array) -> bool:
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
