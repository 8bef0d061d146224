"""Works a CARLA car's pedals and wheel, to keep its lane at the acceleration its driver wants."""

import math

import carla

from stl_predictor.scenario.carla.axes import ActorState, to_steering
from stl_predictor.scenario.carla.lane import Lane
from stl_predictor.scenario.world import STEP

# Rough figures for any car. The trim makes up the difference, with drag and the slope.
FULL_THROTTLE, FULL_BRAKE = 4.0, 8.0
WHEELBASE = 2.8

TRIM_RATE = 2.5
"""Per second: how fast the pedals respond to a shortfall in acceleration."""

CREEPING = 0.2
LOOKAHEAD, LOOKAHEAD_TIME = 4.0, 0.5


class Pilot:
    """Holds one gear. CARLA's automatic box cuts the throttle at each shift, and can hunt."""

    def __init__(self, lane: Lane, gear: int) -> None:
        self._lane, self._gear = lane, gear
        self._trim = self._expected_speed = 0.0
        self.seconds_at_full_throttle = 0.0

    def parked(self) -> carla.VehicleControl:
        return carla.VehicleControl(brake=1.0, manual_gear_shift=True, gear=self._gear)

    def control(
        self, state: ActorState, place: float, speed: float, acceleration: float
    ) -> carla.VehicleControl:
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
            gear=self._gear,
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

    def _wheel_angle(self, state: ActorState, place: float, speed: float) -> float:
        """Pure pursuit of a point down the lane."""
        target, _ = self._lane.at(place + LOOKAHEAD + LOOKAHEAD_TIME * max(0.0, speed))
        x, y, _ = target - state.position
        bearing = math.atan2(y, x) - state.attitude[2]
        return math.atan2(2 * WHEELBASE * math.sin(bearing), math.hypot(x, y))
