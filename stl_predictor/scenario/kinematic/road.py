"""The kinematic world's road: a centre line with bends and hills."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.script import CROSSING_WIDTH, Crosswalk, Random
from stl_predictor.scenario.world import Trajectory, forward
from stl_predictor.signals.scene.road_map import RoadMap

LANE_WIDTH = 3.5
CROSSWALK_DEPTH = 3.0
SPACING = 0.5


class Knot(NamedTuple):
    """Curvature and slope change linearly from one knot to the next, as on a built road."""

    place: float
    curvature: float
    slope: float
    """Radians, positive uphill."""


class Road:
    def __init__(self, knots: Sequence[Knot], heading: float) -> None:
        places, curvatures, slopes = np.transpose(knots)
        self._places = np.arange(places[0], places[-1] + SPACING, SPACING)
        curvature = np.interp(self._places, places, curvatures)
        slope = np.interp(self._places, places, slopes)
        yaw = heading + _integral(curvature)
        position = _integral(forward(yaw, slope))
        self._table = np.vstack([position, yaw, slope, curvature])

    def trajectory(
        self, place: Floats, speed: Floats, left: Floats, left_speed: Floats
    ) -> Trajectory:
        """The motion in the map of a car that is `left` of the centre line."""
        x, y, z, yaw, slope, curvature = (
            np.interp(place, self._places, row) for row in self._table
        )
        level = np.zeros_like(yaw)
        normal = np.array([-np.sin(yaw), np.cos(yaw), level])
        return Trajectory(
            position=np.array([x, y, z]) + normal * left,
            attitude=np.array([level, -slope, yaw]),
            velocity=forward(yaw, slope) * speed * (1 - curvature * left) + normal * left_speed,
        )

    def map_of(self, crosswalks: Sequence[Crosswalk]) -> RoadMap:
        """The outline of each crosswalk. Nobody in this world stops at a stop line."""
        half = CROSSING_WIDTH / 2
        along = np.array([0.0, 0.0, CROSSWALK_DEPTH, CROSSWALK_DEPTH])
        place = np.concatenate([crosswalk.place + along for crosswalk in crosswalks])
        left = np.tile([-half, half, half, -half], len(crosswalks))
        at_rest = np.zeros_like(place)
        corners = self.trajectory(place, at_rest, left, at_rest).position[:2].T.reshape(-1, 4, 2)
        sides = np.concatenate([corners, np.roll(corners, -1, axis=1)], axis=2)
        return RoadMap(sides.reshape(-1, 4), np.empty((0, 4)))


def _integral(rate: Floats) -> Floats:
    """By trapezoids, along the last axis."""
    return SPACING * (np.cumsum(rate, axis=-1) - (rate + rate[..., :1]) / 2)


def uphill_road(random: Random, crosswalk: float) -> Road:
    """The paper's road: a straight climb whose crest hides the crosswalk."""
    slope = random.uniform(0.03, 0.11)
    crest = crosswalk - random.uniform(0.0, 10.0)
    knots = [
        Knot(0.0, 0.0, slope),
        Knot(crest - random.uniform(20.0, 35.0), 0.0, slope),
        Knot(crest, 0.0, 0.0),
        Knot(crosswalk + 200.0, 0.0, 0.0),
    ]
    return Road(knots, heading=random.uniform(-np.pi, np.pi))
