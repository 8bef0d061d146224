"""What one vehicle's sensors make of the true traffic: a limited range, noise and dropouts."""

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.scenario.recording.object_lists import ObjectTable
from stl_predictor.scenario.script import Random
from stl_predictor.scenario.world import Trajectory

RANGE_BEHIND, RANGE_AHEAD, RANGE_ASIDE = 15.0, 120.0, 30.0

# Standard deviations, in the order of a Trajectory's fields: metres, radians, metres a second.
EGO_JITTER = np.array([[0.02, 0.02, 0.01], [0.0, 0.0, 0.0], [0.03, 0.03, 0.01]])
EGO_DRIFT = np.array([[0.05, 0.05, 0.02], [0.0, 0.0, 0.002], [0.02, 0.02, 0.01]])
OBJECT_JITTER = np.array([[0.05, 0.05, 0.02], [0.0, 0.0, 0.005], [0.05, 0.05, 0.02]])
OBJECT_DRIFT = np.array([[0.1, 0.1, 0.03], [0.0, 0.0, 0.01], [0.08, 0.08, 0.02]])
DOUBLING_DISTANCE = 60.0
"""An object's noise grows with its distance, and is twice the above at this one."""
DRIFT_STEPS = 10

DROPOUT_CHANCE = 0.005
"""That an object goes missing at a step."""
DROPOUT_STEPS = 2.0
"""How long it then stays missing, on average."""


def locate(ego: ObjectTable, random: Random) -> Trajectory:
    """Ego's own motion, as its odometry has it."""
    return Trajectory(
        *(np.array(ego.trajectory) + _noise(len(ego.ids), EGO_JITTER, EGO_DRIFT, random))
    )


def perceive(traffic: ObjectTable, ego: ObjectTable, random: Random) -> ObjectTable:
    """The others, as ego's object list has them. Nothing hides behind anything else."""
    first, end = np.searchsorted(traffic.stamps, [ego.stamps[0], ego.stamps[-1] + 1])
    present = traffic.select(slice(first, end))
    step = np.searchsorted(ego.stamps, present.stamps)
    east, north = present.trajectory.position[:2] - ego.trajectory.position[:2, step]
    facing = np.exp(1j * ego.trajectory.attitude[2])
    offset = (east + 1j * north) * facing.conj()[step]
    in_range = (offset.real > -RANGE_BEHIND) & (offset.real < RANGE_AHEAD)
    in_range &= (np.abs(offset.imag) < RANGE_ASIDE) & (present.ids != ego.ids[0])
    near = present.select(np.flatnonzero(in_range))
    # Drift and dropouts last for some steps, so they are drawn along each object's own entries.
    rank = np.argsort(np.argsort(near.ids, kind="stable"))
    noise = _noise(len(rank), OBJECT_JITTER, OBJECT_DRIFT, random)[..., rank]
    noise *= 1 + np.abs(offset[in_range]) / DOUBLING_DISTANCE
    noisy = near._replace(trajectory=Trajectory(*(np.array(near.trajectory) + noise)))
    return noisy.select(np.flatnonzero(~_dropouts(len(rank), random)[rank]))


def _noise(steps: int, jitter: Floats, drift: Floats, random: Random) -> Floats:
    """[3, 3, steps]: white noise, and a moving sum of more of it."""
    total = np.cumsum(random.normal(size=(3, 3, steps + DRIFT_STEPS)), axis=-1)
    slow = (total[..., DRIFT_STEPS:] - total[..., :-DRIFT_STEPS]) / np.sqrt(DRIFT_STEPS)
    return jitter[..., None] * random.normal(size=slow.shape) + drift[..., None] * slow


def _dropouts(steps: int, random: Random) -> Flags:
    lengths = random.geometric(1 / DROPOUT_STEPS, steps) * (random.random(steps) < DROPOUT_CHANCE)
    return np.maximum.accumulate(np.arange(steps) + lengths) > np.arange(steps)
