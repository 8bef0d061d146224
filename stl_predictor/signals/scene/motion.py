"""How a vehicle moves, estimated from its past alone."""

from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices, Points, latest_at, latest_true
from stl_predictor.signals.stamps import SECOND

_BRAKING_SPAN = 38 * SECOND // 100
"""Braking is taken over 0.4 s. A little less makes sure that jitter does not add a sample."""
TURNING_SPAN = 78 * SECOND // 100
"""The furthest that an estimate looks back, but for the last sample at which it moved."""
_SHORTEST = 0.1
"""In seconds. Over less, a change of speed is mostly noise."""
MOVING = 1.5
"""In m/s. Below this, noise can give a velocity any direction."""
_ALIGNED = 0.7
"""The cosine of the angle within which an orientation agrees with a velocity."""
_LOOK_AHEAD = 15.0
"""In metres. A vehicle's direction is towards where its present curve leads in this distance."""
_WOBBLE, _CREEP = 0.025, 1.0
"""In radians and metres. A smaller turn, or one within less travel, is mostly noise."""
_SHARPEST = 0.15
"""Curvature, in 1/m."""


class VehiclePath(NamedTuple):
    """[samples] of one vehicle, from above and in the order of time."""

    stamps: Indices
    position: Points
    velocity: Points
    facing: Points
    """Unit vectors."""


class Motion(NamedTuple):
    """[samples]."""

    position: Points
    direction: Points
    """Unit vectors towards where the vehicle is going."""
    speed: Floats
    braking: Floats
    """In m/s^2, positive while it slows."""
    has_moved: Flags

    def ahead_of(self, ego_facing: Points) -> "Motion":
        """Until it has moved, its box may be back to front or have no orientation: ego's tells."""
        agreement = (self.direction * ego_facing.conj()).real
        own = np.where(agreement < 0, -self.direction, self.direction)
        guess = np.where(np.abs(agreement) >= _ALIGNED, own, ego_facing)
        return self._replace(direction=np.where(self.has_moved, self.direction, guess))

    def select(self, rows: Any) -> "Motion":
        return Motion._make(column[rows] for column in self)


def estimate_motion(path: VehiclePath) -> Motion:
    """The motion at each sample, from that sample and earlier ones."""
    speed = np.abs(path.velocity)
    earlier = latest_at(path.stamps, path.stamps - _BRAKING_SPAN)
    seconds = np.maximum((path.stamps - path.stamps[earlier]) / SECOND, _SHORTEST)
    braking = (speed[earlier] - speed) / seconds
    heading = estimate_heading(path)
    # The chord of an arc leaves its tangent at half the angle that the arc turns through.
    direction = heading * np.exp(0.5j * _LOOK_AHEAD * _curvature(path, heading))
    has_moved = np.logical_or.accumulate(speed >= MOVING)
    return Motion(path.position, direction, speed, braking, has_moved)


def estimate_heading(path: VehiclePath) -> Points:
    """The orientation, put right by the direction in which the vehicle last moved.

    Trackers mistake a vehicle's front for its back, and some give no orientation at all.
    """
    speed = np.abs(path.velocity)
    moving = speed >= MOVING
    last = latest_true(moving)
    course = np.where(moving, path.velocity / np.maximum(speed, MOVING), path.facing)[last]
    agreement = (path.facing * course.conj()).real
    forward = np.where((agreement < 0) & moving[last], -path.facing, path.facing)
    return np.where(np.abs(agreement[last]) >= _ALIGNED, forward, course)


def _curvature(path: VehiclePath, heading: Points) -> Floats:
    earlier = latest_at(path.stamps, path.stamps - TURNING_SPAN)
    # The sine of twice the turn takes no notice of a front that has changed places with the back.
    turn = ((heading * heading[earlier].conj()) ** 2).imag / 2
    turn -= _within(turn, _WOBBLE)
    travel = np.abs(path.position - path.position[earlier])
    return _within(turn * travel / (travel**2 + _CREEP**2), _SHARPEST)


def _within(values: Floats, limit: float) -> Floats:
    return np.minimum(np.maximum(values, -limit), limit)  # Quicker than np.clip on a few values.
