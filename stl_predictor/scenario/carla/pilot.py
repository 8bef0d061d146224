"""Works a CARLA car's pedals and wheel, to keep its lane at the acceleration its driver wants."""

import math
from collections import deque

import carla

from stl_predictor.scenario.carla.axes import to_steering
from stl_predictor.scenario.carla.lanes import Lane
from stl_predictor.scenario.world import STEP, Trajectory

# Rough figures for any car. The trim makes up the difference, with drag and the slope.
FULL_THROTTLE, FULL_BRAKE = 4.0, 8.0
WHEELBASE = 2.8

TRIM_RATE = 2.5
"""Per second: how fast the pedals respond to a shortfall in acceleration."""

CREEPING = 0.2
LOOKAHEAD, LOOKAHEAD_TIME = 4.0, 0.5

MEASURED_STEPS = 5
"""Acceleration is averaged over this many steps."""

REMEMBERED_STEPS = 20
"""A car answers its pedals late, so it may follow any wish of this many steps."""

ROLLING = 2.0
"""In m/s. Below this, tyres grab and a car comes to rest with a jerk."""


class Pilot:
    """Holds one gear. CARLA's automatic box cuts the throttle at each shift, and can hunt."""

    def __init__(self, lane: Lane, gear: int) -> None:
        self.lane, self.gear = lane, gear
        self._trim = self._expected_speed = 0.0
        self._speeds: deque[float] = deque(maxlen=MEASURED_STEPS + 1)
        self._wishes: deque[float] = deque(maxlen=REMEMBERED_STEPS)
        self.seconds_at_full_throttle = 0.0

    @property
    def stray(self) -> float:
        """How far the car's acceleration is outside the range of the recent wishes, in m/s^2."""
        if len(self._speeds) <= MEASURED_STEPS or self._speeds[0] < ROLLING:
            return 0.0
        acceleration = (self._speeds[-1] - self._speeds[0]) / (MEASURED_STEPS * STEP)
        return max(0.0, acceleration - max(self._wishes), min(self._wishes) - acceleration)

    def parked(self) -> carla.VehicleControl:
        return carla.VehicleControl(brake=1.0, manual_gear_shift=True, gear=self.gear)

    def control(
        self, state: Trajectory, place: float, speed: float, acceleration: float
    ) -> carla.VehicleControl:
        self._speeds.append(speed)
        self._wishes.append(acceleration)
        effort = self._effort(speed, acceleration)
        if effort < FULL_THROTTLE:
            self.seconds_at_full_throttle = 0.0
        else:
            self.seconds_at_full_throttle += STEP
        return carla.VehicleControl(
            throttle=max(0.0, effort / FULL_THROTTLE),
            brake=max(0.0, -effort / FULL_BRAKE),
            steer=to_steering(self._wheel_angle(state, place, speed)),
            manual_gear_shift=True,
            gear=self.gear,
        )

    def _effort(self, speed: float, acceleration: float) -> float:
        self._trim += TRIM_RATE * (self._expected_speed - speed)
        self._expected_speed = max(0.0, speed + acceleration * STEP)
        if speed < CREEPING and acceleration <= 0:
            self._trim = 0.0
            return -FULL_BRAKE / 2
        effort = max(-FULL_BRAKE, min(FULL_THROTTLE, acceleration + self._trim))
        self._trim = effort - acceleration
        return effort

    def _wheel_angle(self, state: Trajectory, place: float, speed: float) -> float:
        """Pure pursuit of a point down the lane."""
        target, _ = self.lane.at(place + LOOKAHEAD + LOOKAHEAD_TIME * max(0.0, speed))
        x, y, _ = target - state.position
        bearing = math.atan2(y, x) - state.attitude[2]
        return math.atan2(2 * WHEELBASE * math.sin(bearing), math.hypot(x, y))
