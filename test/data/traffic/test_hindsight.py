"""Each scene is labelled twice: as a track table, and as a bag's object lists."""

import numpy as np
import pytest

from scenes import (
    BICYCLE,
    TENTH,
    WALKER,
    lead_samples,
    moving,
    object_list,
    on_a_circle,
    plain_table,
    stopping,
)
from stl_predictor.data import read_dataset
from stl_predictor.data.traffic.bag_scene import BagScene

STEPS = range(60)
LEAD = moving(1, lambda t: 20 + 5 * t, STEPS)
EGO = moving(0, lambda t: 5 * t, STEPS)
# At 1.25 m/s from 6.1 m aside: within 2 s of the lane at 1.48 s, and out of it again at 6.28 s.
CROSSING = moving(9, lambda t: 53 + 1j * (1.25 * t - 6.1), STEPS)


def from_table(folder, ego, lead, walkers, cyclists=(), kinds=("pedestrian", "bicycle")):
    rows = {"car": ego + lead, kinds[0]: list(walkers)}
    rows.setdefault(kinds[1], []).extend(cyclists)
    (folder / "tracks.csv").write_text(plain_table(rows))
    (episode,) = read_dataset(folder).episodes
    assert episode.label == (1 if episode.truth.any() else -1)
    return (episode.start // TENTH + np.flatnonzero(episode.truth)).tolist()


def bag_scene(ego, lead, walkers, cyclists=(), world="map"):
    scene = BagScene()
    for step in STEPS:
        kinds = (lead, 6), (walkers, WALKER), (cyclists, BICYCLE)
        bodies = [row.body(kind) for rows, kind in kinds for row in rows if row.step == step]
        scene.add_objects(step * TENTH, object_list(bodies, world))
    for sample in lead_samples(ego, lead):
        scene.add_sample(sample)
    return scene


def from_bag(_, ego, *others):
    stamps = np.array([row.step for row in ego]) * TENTH
    return (stamps[bag_scene(ego, *others).truth(stamps)] // TENTH).tolist()


@pytest.fixture(params=[from_table, from_bag])
def true_steps(request, tmp_path):
    def run(walkers, cyclists=(), ego=EGO, lead=LEAD):
        return request.param(tmp_path, ego, lead, walkers, cyclists)

    return run


def test_a_crossing_counts_from_two_seconds_before_the_lane(true_steps):
    assert true_steps(CROSSING) == list(range(15, 60))


def test_it_counts_from_25_m_ahead_of_the_front_to_the_front(true_steps):
    assert true_steps(moving(9, lambda t: 49.5 + 1j, STEPS)) == list(range(5, 55))


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(lambda t: 40 + 1.4 * t + 3j, id="on the pavement"),
        pytest.param(lambda t: 45 + 2j, id="waiting at the kerb"),
        pytest.param(lambda t: 45 + 1j * (2 + t), id="walking away"),
        pytest.param(lambda t: 45 + 1j * (4.2 - 0.4 * t), id="drifting"),
        pytest.param(lambda t: 25 + 1j * (1.25 * t - 6.1), id="crossing behind the lead"),
        pytest.param(lambda t: 90 + 1j * (1.25 * t - 6.1), id="crossing far ahead"),
    ],
)
def test_walkers_who_are_no_crossing(true_steps, path):
    assert true_steps(moving(9, path, STEPS)) == []


def test_a_cyclist_is_no_pedestrian(true_steps, tmp_path):
    cyclist = moving(8, lambda t: 45 + 1j * (5 * t - 12), STEPS)
    assert true_steps([], cyclist) == []
    assert true_steps(cyclist) != []  # A runner.
    mixed = ("pedestrian/bicycle",) * 2
    assert from_table(tmp_path, EGO, LEAD, CROSSING, cyclist, mixed) == list(range(15, 60))


def test_on_a_bend_the_line_is_the_one_that_was_driven(true_steps):
    lead = moving(1, lambda t: on_a_circle(20, 7 * t), STEPS)
    ego = moving(0, lambda t: on_a_circle(20, 7 * t - 8), range(10))  # It is soon out of sight.
    ahead = moving(9, lambda t: 20, STEPS)
    round_the_bend = moving(9, lambda t: on_a_circle(20, 30.4), STEPS)
    assert true_steps(ahead, ego=ego, lead=lead) == []
    assert true_steps(round_the_bend, ego=ego, lead=lead) == list(range(5, 10))


def test_the_line_goes_straight_on_from_a_lead_that_stays_at_rest(true_steps):
    random = np.random.default_rng(0)
    lead = moving(1, stopping(40, speed=5, braking=5, at=0.5), STEPS)
    lead = [r._replace(position=r.position + complex(*random.normal(0, 0.02, 2))) for r in lead]
    assert true_steps(CROSSING, lead=lead) == list(range(15, 60))


def test_a_track_that_is_seen_late_counts_from_then(true_steps):
    assert true_steps(CROSSING[40:]) == list(range(40, 60))


@pytest.mark.parametrize("name", [9, 10], ids=["the same id", "another id"])
@pytest.mark.parametrize("unseen", [0, 6])
def test_a_broken_track_is_one_crossing(true_steps, name, unseen):
    later = [row._replace(name=name) for row in CROSSING[30 + unseen :]]
    assert true_steps(CROSSING[:30] + later) == list(range(15, 60))


def test_two_walkers_are_not_joined(true_steps):
    first, second = moving(9, lambda t: 45 + 3j, range(30)), moving(10, lambda t: 45 - 3j, STEPS)
    assert true_steps(first + second[36:]) == []


def test_a_list_with_no_twists_is_labelled_from_its_positions():
    still = [row._replace(velocity=0j) for row in CROSSING]
    assert from_bag(None, EGO, LEAD, still) == list(range(15, 60))


def test_a_bag_that_hindsight_cannot_label_says_why():
    assert bag_scene(EGO, LEAD, CROSSING).problem is None
    assert "frame 'base_link'" in bag_scene(EGO, LEAD, CROSSING, world="base_link").problem
    assert "jumps back" in bag_scene(EGO + EGO, LEAD, CROSSING).problem


def test_a_bag_gives_the_view_from_above():
    overhead = bag_scene(EGO, LEAD, CROSSING).overhead(np.array([10, 20]) * TENTH, None)
    np.testing.assert_allclose(overhead.ego, [[5, 0, 0], [10, 0, 0]])
    np.testing.assert_allclose(overhead.lead, [[25, 0, 0], [30, 0, 0]])
    np.testing.assert_allclose(overhead.pedestrians.position, [r.position for r in CROSSING[10:21]])
