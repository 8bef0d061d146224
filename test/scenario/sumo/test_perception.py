import numpy as np
import pytest

from stl_predictor.scenario.recording.object_lists import ObjectTable
from stl_predictor.scenario.sumo.perception import perceive
from stl_predictor.scenario.world import Trajectory

STEPS = 20_000
# Ego, the first, faces north. The others are near, far, behind, too far ahead and too far aside.
PLACES = np.array([[0, 0], [0, 5], [0, 60], [0, -20], [0, 125], [35, 10]])


@pytest.fixture(scope="module")
def seen():
    ids = np.tile(np.arange(len(PLACES)), STEPS)
    position, attitude, velocity = np.zeros((3, 3, len(ids)))
    position[:2], attitude[2] = PLACES[ids].T, np.pi / 2
    stamps = np.repeat(np.arange(STEPS), len(PLACES))
    trajectory = Trajectory(position, attitude, velocity)
    traffic = ObjectTable(stamps, ids, np.full_like(ids, 6), trajectory, np.ones_like(position))
    return perceive(traffic, traffic.select(ids == 0), np.random.default_rng(0))


def test_only_the_others_in_range_are_seen(seen):
    assert set(seen.ids) == {1, 2}


@pytest.mark.parametrize(("name", "spread"), [(1, 0.12), (2, 0.22)])
def test_the_noise_grows_with_distance_and_partly_persists(seen, name, spread):
    error = seen.trajectory.position[1, seen.ids == name] - PLACES[name, 1]
    assert error.std() == pytest.approx(spread, rel=0.1)
    assert 0.5 < np.corrcoef(error[1:], error[:-1])[0, 1] < 0.9


def test_an_object_drops_out_about_every_200_steps_for_two(seen):
    missed = np.diff(seen.stamps[seen.ids == 1]) - 1
    assert (missed > 0).sum() == pytest.approx(STEPS / 200, rel=0.3)
    assert missed[missed > 0].mean() == pytest.approx(2, rel=0.25)
