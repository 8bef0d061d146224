from dataclasses import replace

import numpy as np
import pytest

from datasets import PERIOD, dataset_of, dips, drives
from stl_predictor.errors import OptionError
from stl_predictor.evaluation import cross_validate, evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.alarms import match_alarms
from stl_predictor.learning.methods.sliding import window_labels
from stl_predictor.model import Predictor

SLIDING = Options(method="sliding", window=1.0, trees=2)


def flags(text):
    return np.array([character == "#" for character in text])


def test_alarms_are_matched_to_crossings_by_when_they_go_on():
    truth = flags("......###.......###.....###.......##")
    alarm = flags("#......#.....######....#.#...#......")
    crossings, detections, false = match_alarms(alarm, truth, period=10**9)
    assert crossings.tolist() == [6, 16, 24, 34]
    assert detections.tolist() == [7, -1, 23, -1]
    assert false.tolist() == [0, 13, 29]


def test_a_window_takes_the_truth_at_its_last_step():
    episode = replace(drives(0, 1, 6).episodes[0], truth=flags("...##."), stale=flags("....#."))
    assert window_labels(episode, 3).tolist() == [-1, 1, 0, -1, 0, 0]
    only_labelled = replace(episode, truth=None, stale=None)
    assert window_labels(only_labelled, 3).tolist() == [0, 0, 0, 1, 0, 0]
    assert window_labels(replace(only_labelled, label=-1), 3).tolist() == [-1] * 4 + [0, 0]
    assert window_labels(episode, 9).tolist() == [0] * 6


def test_trained_on_short_episodes_it_is_as_quick_after_ten_minutes_as_after_five_seconds():
    predictor = Predictor(train(drives(0, count=30, steps=100, every=100), SLIDING))
    values, crossing = drives(1, 1, 6100, every=10**6).episodes[0].values, drives(2, 1).episodes[0]
    for begin in (50, 6000):
        values[:, begin - 20 : begin + 30] = crossing.values[:, 90:140]
    predictions = [predictor.update(row) for row in values.T]
    delays = [[p.label for p in predictions[begin:]].index(1) for begin in (50, 6000)]
    assert delays[0] == delays[1] <= 4
    assert any(
        words in predictions[6010].explanation for words in ("in the last", "ago", "just now")
    )


def test_evaluation_gives_a_safety_engineers_figures():
    unseen = drives(1)
    summary = evaluate(train(drives(0), SLIDING), unseen).summary()
    assert (summary["crossings"], summary["detected"]) == (40, 1)
    assert summary["hours"] == pytest.approx(4 * 1500 * PERIOD / 3600e9)
    assert summary["delay_median"] == pytest.approx(0.2)
    assert summary["warning_time_median"] == pytest.approx(500 * (1 - 787 / 1499), abs=0.1)


def test_a_tighter_budget_of_false_alarms_raises_the_threshold_and_is_kept():
    noisy, rng = drives(0, count=8), np.random.default_rng(0)
    for episode in noisy.episodes:
        episode.values[0] += rng.normal(0, 12, 1500)
    models = [train(noisy, replace(SLIDING, trees=5, false_alarms=budget)) for budget in (10, 300)]
    strict, loose = (evaluate(model, noisy).summary() for model in models)
    assert strict["false_alarms_per_hour"] <= 10 < loose["false_alarms_per_hour"] <= 300
    assert strict["detected"] < loose["detected"]


def test_one_label_an_episode_works_and_the_assumption_is_stated(caplog):
    assert train(dataset_of(*dips(0)), SLIDING).stages
    assert "assumed to show in the episode's last window" in caplog.text


def test_cross_validation_keeps_each_drive_whole():
    evaluation = cross_validate(drives(0), SLIDING, folds=2)
    assert [model.training["episodes"] for model in evaluation.models] == [2, 2]
    assert evaluation.summary()["crossings"] == 40


def test_a_window_longer_than_every_drive_is_refused():
    with pytest.raises(OptionError, match="shorten --window"):
        train(dataset_of(*dips(0)), replace(SLIDING, window=60))
