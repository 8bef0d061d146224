"""A world of point masses on a road, seen through noisy sensors."""

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.kinematic.road import LANE_WIDTH, Road
from stl_predictor.scenario.script import CROSSING_WIDTH, Pedestrian, Random, Script, Seed
from stl_predictor.scenario.world import STEP, Car, Trajectory
from stl_predictor.signals.stamps import SECOND

START = 100 * SECOND
"""Not 0, which in ROS means that a message has no stamp."""

PEDAL_LAG = 0.25
DIVE = 0.003
"""Radians of pitch for each m/s^2 of braking."""

WANDER, WANDER_WAVELENGTH = 0.15, (60.0, 140.0)

# Standard deviations, in the order of a Trajectory's fields: metres, radians, metres a second.
JITTER = np.array([[0.02, 0.02, 0.01], [0.0, 0.0, 0.0], [0.04, 0.04, 0.02]])
DRIFT = np.array([[0.05, 0.05, 0.02], [0.001, 0.001, 0.002], [0.03, 0.03, 0.01]])
DRIFT_STEPS = 20


class _Body:
    def __init__(self, car: Car) -> None:
        self.history = [car]
        self._acceleration = 0.0

    def advance(self, wish: float) -> Car:
        place, speed = self.history[-1]
        self._acceleration += (wish - self._acceleration) * STEP / PEDAL_LAG
        new_speed = max(0.0, speed + self._acceleration * STEP)
        self.history.append(Car(place + (speed + new_speed) * STEP / 2, new_speed))
        return self.history[-1]


class KinematicWorld:
    """The lead drives in the lane to ego's right."""

    def __init__(self, script: Script, road: Road, seed: Seed) -> None:
        self.ego = Car(0.0, script.ego.start_speed)
        self.lead = Car(script.gap, script.lead.start_speed)
        self._ego, self._lead = _Body(self.ego), _Body(self.lead)
        self._road, self._seed = road, seed
        self._seconds_to_cross = 0.0

    def advance(self, ego_acceleration: float, lead_acceleration: float) -> None:
        self.ego = self._ego.advance(ego_acceleration)
        self.lead = self._lead.advance(lead_acceleration)
        self._seconds_to_cross -= STEP

    def send(self, pedestrian: Pedestrian) -> None:
        self._seconds_to_cross = CROSSING_WIDTH / pedestrian.speed

    def pedestrian_is_crossing(self) -> bool:
        return self._seconds_to_cross > 0

    def trace(self) -> tuple[int, Trajectory, Trajectory]:
        ego = self._trajectory("ego", self._ego, LANE_WIDTH / 2)
        return START, ego, self._trajectory("lead", self._lead, -LANE_WIDTH / 2)

    def _trajectory(self, name: str, body: _Body, lane: float) -> Trajectory:
        place, speed = np.array(body.history).T
        wander, wander_slope = _wander(self._seed.random(f"{name} steering"), place)
        trajectory = self._road.trajectory(place, speed, lane + wander, wander_slope * speed)
        trajectory.attitude[1] -= DIVE * np.diff(speed, prepend=speed[0]) / STEP
        trajectory.attitude[2] += wander_slope
        return Trajectory(*(np.array(trajectory) + _noise(self._seed, name, len(place))))


def _wander(random: Random, place: Floats) -> tuple[Floats, Floats]:
    """The offset from the middle of the lane, and its change for each metre driven."""
    wavenumber = 2 * np.pi / random.uniform(*WANDER_WAVELENGTH)
    angle = wavenumber * place + random.uniform(0.0, 2 * np.pi)
    return WANDER * np.sin(angle), WANDER * wavenumber * np.cos(angle)


def _noise(seed: Seed, name: str, steps: int) -> Floats:
    """[3, 3, steps]. Drawn in time order, so that a step's noise does not depend on later ones."""
    jitter = seed.random(f"{name} jitter").normal(size=(steps, 3, 3))
    knots = seed.random(f"{name} drift").normal(size=(steps // DRIFT_STEPS + 2, 3, 3))
    before, past = np.divmod(np.arange(steps), DRIFT_STEPS)
    share = past[:, None, None] / DRIFT_STEPS
    drift = (1 - share) * knots[before] + share * knots[before + 1]
    return np.moveaxis(JITTER * jitter + DRIFT * drift, 0, -1)
