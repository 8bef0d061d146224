import numpy as np
import pytest

from counting import brute_force
from stl_predictor.data import Episode
from stl_predictor.evaluation import Evaluation
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.running.alarm import label_steps
from stl_predictor.signals import Channel

PERIOD, DEADLINE, STEPS = 500_000_000, 1.5, 120
CHANNELS = tuple(map(Channel, ("lead_speed", "crosswalk_distance", "lead_headway")))
THRESHOLDS = Thresholds(0.7, 0.2, release=0.4)


def spells(rng, choices, steps):
    """Values that last one to seven steps each."""
    return np.repeat(rng.choice(choices, steps), rng.integers(1, 8, steps))[:steps]


def random_drives(seed):
    """Followers come and go behind each lead. Two groups use the same names for their leads."""
    rng, episodes, votes = np.random.default_rng(seed), [], []
    for group, lead in [("a", "1"), ("a", "2"), ("b", "1"), ("b", ""), ("", "")]:
        truth = spells(rng, [True, False, False], STEPS)
        values = np.array([spells(rng, each, STEPS) for each in ([1, 8], [9, 20, 45], [15, 60])])
        for first in rng.integers(0, STEPS // 5, 4) * 5:
            part = slice(first, first + rng.choice([1, 5, 10, 33, 50]))
            steps, name = len(truth[part]), f"drive {len(episodes)}"
            episodes.append(
                Episode(
                    name,
                    values[:, part],
                    group=group,
                    start=first * PERIOD,
                    stale=spells(rng, [True] + [False] * 7, steps),
                    truth=truth[part],
                    lead=lead,
                )
            )
            votes.append(spells(rng, [0.1, 0.3, 0.5, 0.9], steps))
            votes[-1][: rng.integers(3)] = np.nan
    order = rng.permutation(len(episodes))
    return [episodes[i] for i in order], [votes[i] for i in order]


def scores_of(episodes, votes):
    model, outcomes = Model("sliding", CHANNELS, PERIOD, 1), []
    for episode, own in zip(episodes, votes, strict=True):
        labels = label_steps(THRESHOLDS, own, is_current=True, holds=True) * ~episode.stale
        outcomes.append(Outcome(episode, model, labels, np.where(episode.stale, np.nan, own), own))
    return Evaluation((model,), tuple(outcomes), 0, DEADLINE)


@pytest.mark.parametrize("seed", range(40))
def test_the_summary(seed):
    drives = random_drives(seed)
    expected, kinds = brute_force.scores(*drives, THRESHOLDS, PERIOD, DEADLINE)
    summary = scores_of(*drives).summary()
    assert {score: summary[score] for score in expected} == pytest.approx(expected)
    assert summary["kinds"] == kinds


@pytest.mark.parametrize("seed", range(10))
def test_the_operating_points_that_training_chooses_from(seed):
    drives = random_drives(seed)
    points = list(scores_of(*drives).alarm_scores.scorer.operating_points(DEADLINE))
    assert [point.thresholds.crossing for point in points] == pytest.approx([1, 0.7, 0.4, 0.2])
    for thresholds, *found in points:
        expected, _ = brute_force.scores(*drives, thresholds, PERIOD, DEADLINE)
        scores = ("detected", "in_time", "false_alarms_per_hour")
        assert found == pytest.approx([expected[score] for score in scores])


def test_the_random_drives_hold_every_case():
    scores = [scores_of(*random_drives(seed)) for seed in range(5)]
    steps, summaries = scores[0].alarm_scores.steps, [each.summary() for each in scores]
    assert len(steps) < sum(episode.steps for episode in steps.episodes)
    assert steps.is_first_sight.sum() > steps.is_new_lead.sum()
    assert all(summaries[0][score] for score in ("under_way", "in_time", "false_alarms"))
    for kind in brute_force.KINDS:
        assert any(summary["kinds"][kind]["crossings"] for summary in summaries)
