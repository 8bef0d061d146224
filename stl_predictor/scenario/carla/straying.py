"""Measures how far a car strays from what its driver asks of it."""

from collections import deque

from stl_predictor.scenario.world import STEP

MEASURED_STEPS = 5
"""Acceleration is averaged over this many steps."""

REMEMBERED_STEPS = 20
"""A car answers its pedals late, so it may follow any wish of this many steps."""

ROLLING = 2.0
"""In m/s. Below this, tyres grab and a car comes to rest with a jerk."""


class StrayGauge:
    def __init__(self) -> None:
        self._speeds: deque[float] = deque(maxlen=MEASURED_STEPS + 1)
        self._wishes: deque[float] = deque(maxlen=REMEMBERED_STEPS)

    def note(self, speed: float, wish: float) -> None:
        """Takes a step's speed, and the acceleration that the driver then asked for."""
        self._speeds.append(speed)
        self._wishes.append(wish)

    @property
    def stray(self) -> float:
        """How far the car's acceleration is outside the range of the recent wishes, in m/s^2."""
        if len(self._speeds) <= MEASURED_STEPS or self._speeds[0] < ROLLING:
            return 0.0
        acceleration = (self._speeds[-1] - self._speeds[0]) / (MEASURED_STEPS * STEP)
        return max(0.0, acceleration - max(self._wishes), min(self._wishes) - acceleration)
