"""The formula in unseen towns. One model's scores vary widely, so these are means of several."""

import numpy as np
import pytest

from stl_predictor.evaluation import evaluate
from stl_predictor.learning import train
from stl_predictor.scenario import simulate_dataset

pytestmark = pytest.mark.slow

SCORES = (
    "average_precision",
    "brier",
    "in_time",
    "false_alarms_per_hour",
    "clear_in_crossings",
    "clear_otherwise",
)


@pytest.fixture(scope="module")
def splits():
    """Ten ego-hours to learn from and ten to score on, both ways round."""
    first, second = (
        simulate_dataset(120, seed, 300, world="sumo", context=True, jobs=-1) for seed in (0, 1)
    )
    return [(first, second), (second, first)]


def mean_scores(splits):
    summaries = [evaluate(train(seen), unseen).summary() for seen, unseen in splits]
    assert all(0 < summary["primitives"] <= 8 for summary in summaries)
    return {key: np.mean([each[key] for each in summaries]) for key in SCORES}


def chance(splits):
    return np.concatenate([e.truth for _, unseen in splits for e in unseen.episodes]).mean()


def brier_of_chance(splits):
    prior, episodes = chance(splits), [e for _, unseen in splits for e in unseen.episodes]
    return np.mean([np.mean((e.truth[1:] - prior) ** 2) for e in episodes if e.steps > 1])


def test_ten_hours_give_a_formula_that_keeps_both_budgets(splits):
    scores = mean_scores(splits)
    assert scores["average_precision"] > 3 * chance(splits)
    assert scores["brier"] < brier_of_chance(splits)
    assert scores["in_time"] > 0.03
    assert scores["false_alarms_per_hour"] < 12
    assert scores["clear_in_crossings"] <= 0.15
    assert scores["clear_otherwise"] >= 0.6


def test_each_two_hours_give_a_formula_too_with_a_warning(splits, caplog):
    fifths = [
        (seen.subset(part), unseen)
        for seen, unseen in splits
        for part in np.array_split(np.arange(len(seen.episodes)), 5)
    ]
    scores = mean_scores(fifths)
    assert "rests on little" in caplog.text
    assert scores["average_precision"] > 2 * chance(splits)
    assert scores["brier"] < brier_of_chance(splits)
    assert scores["in_time"] > 0.02
    assert scores["false_alarms_per_hour"] < 15
    assert scores["clear_in_crossings"] <= 0.15
