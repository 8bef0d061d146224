from dataclasses import replace

import numpy as np
import pytest

from datasets import drives
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.formula.thresholds import clear_level

QUICK = Options(window=0.1, rates=False, max_primitives=1)


def faint(seed, noise):
    dataset, rng = drives(seed, count=6), np.random.default_rng(seed)
    for episode in dataset.episodes:
        episode.values[0] += rng.normal(0, noise, 1500)
    return dataset


@pytest.mark.parametrize("risk", [0.01, 0.1, 0.5])
def test_the_level_is_the_highest_within_the_risk_although_many_steps_tie(risk):
    probabilities = np.r_[np.random.default_rng(0).random(500).round(2) + 0.001, np.nan]
    allowed = [p for p in probabilities[:-1] if np.mean(probabilities < p) <= risk]
    assert clear_level(probabilities, risk) == pytest.approx(max(allowed), rel=1e-5)


@pytest.mark.parametrize("risk", [0, 0.03, 0.1, 0.2])
def test_clear_keeps_its_risk_on_unseen_drives(risk):
    model = train(faint(0, noise=5), replace(QUICK, clear_risk=risk))
    scores = evaluate(model, faint(1, noise=5)).summary()
    assert scores["clear_in_crossings"] == pytest.approx(risk, rel=0.3)
    assert scores["clear_otherwise"] == pytest.approx(model.training["clear_otherwise"], abs=0.05)


def test_training_says_if_the_data_supports_hardly_any_clear(caplog):
    train(faint(0, noise=5), QUICK)
    assert "hardly any clear" not in caplog.text
    train(faint(0, noise=30), QUICK)
    assert "hardly any clear" in caplog.text


def test_a_tighter_budget_of_false_alarms_raises_the_threshold_and_is_kept():
    noisy = faint(0, noise=5)
    models = [train(noisy, replace(QUICK, false_alarms=budget)) for budget in (10, 300)]
    strict, loose = (evaluate(model, noisy).summary() for model in models)
    assert strict["false_alarms_per_hour"] <= 10 < loose["false_alarms_per_hour"] <= 300
    assert strict["detected"] < loose["detected"]


def test_a_tight_budget_never_makes_a_likely_crossing_clear():
    noisy = faint(0, noise=3)
    model = train(noisy, replace(QUICK, false_alarms=0))
    assert model.thresholds.crossing > 0.8
    for outcome in evaluate(model, noisy).outcomes:
        assert outcome.probabilities[outcome.labels == -1].max() < 0.5
