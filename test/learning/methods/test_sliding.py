from dataclasses import replace

import numpy as np
import pytest

from datasets import PERIOD, dataset_of, dips, drives
from stl_predictor.data import Episode
from stl_predictor.errors import OptionError
from stl_predictor.evaluation import cross_validate, evaluate
from stl_predictor.learning import Options, train
from stl_predictor.model import Predictor

SLIDING = Options(method="sliding", window=1.0, trees=2)


def test_trained_on_short_episodes_it_is_as_quick_after_ten_minutes_as_after_five_seconds():
    predictor = Predictor(train(drives(0, count=30, steps=100, every=100), SLIDING))
    values, crossing = drives(1, 1, 6100, every=10**6).episodes[0].values, drives(2, 1).episodes[0]
    for begin in (50, 6000):
        values[:, begin - 20 : begin + 30] = crossing.values[:, 90:140]
    predictions = [predictor.update(row) for row in values.T]
    delays = [[p.label for p in predictions[begin:]].index(1) for begin in (50, 6000)]
    assert delays[0] == delays[1] <= 4
    assert predictions[6010].explanation.startswith("The ")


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
    assert train(dataset_of(*dips(0)), SLIDING).primitives
    assert "assumed to show in the episode's last window" in caplog.text


def test_cross_validation_keeps_each_drive_whole():
    evaluation = cross_validate(drives(0), SLIDING, folds=2)
    assert [model.training["episodes"] for model in evaluation.models] == [2, 2]
    assert evaluation.summary()["crossings"] == 40


def test_a_window_longer_than_every_drive_is_refused():
    with pytest.raises(OptionError, match="shorten --window"):
        train(dataset_of(*dips(0)), replace(SLIDING, window=60))


def test_a_rule_can_say_slow_and_near():
    def either_or_both(seed):
        rng, episodes = np.random.default_rng(seed), []
        for index in range(4):
            slow, near = np.repeat(rng.random((2, 60)) < 0.3, 40, axis=1)
            values = rng.normal(size=(2, 2400)) + 10 * np.array([~slow, ~near])
            episodes.append(Episode(f"d{index}", values, 1, truth=slow & near))
        return replace(drives(0, 1), episodes=tuple(episodes))

    model = train(either_or_both(0), Options(rates=False, max_primitives=2))
    summary = evaluate(model, either_or_both(1)).summary()
    assert (summary["in_time"], summary["false_alarms"]) == (1, 0)
    assert model.formulas[-1].channels == {"x", "y"}
    assert all(test.predicate.threshold % 1 == 0 for test in model.primitives)


def test_the_loss_prefers_the_sign_that_comes_before_the_deadline():
    """x gives a brief, early sign. y gives a long and late one."""
    rng, episodes = np.random.default_rng(0), []
    for index in range(4):
        values, truth = rng.normal(size=(2, 3000)), np.zeros(3000, bool)
        for begin in range(100, 2900, 200):
            truth[begin : begin + 45] = True
            values[0, begin + 3 : begin + 11] -= 12
            values[1, begin + 15 : begin + 45] -= 12
        episodes.append(Episode(f"d{index}", values, 1, truth=truth))
    dataset = replace(drives(0, 1), episodes=tuple(episodes))
    for deadline, channel in ((1.0, "x"), (4.5, "y")):
        options = Options(window=0.1, rates=False, max_primitives=1, deadline=deadline)
        assert train(dataset, options).formulas[0].channels == {channel}


def test_a_tight_budget_never_makes_a_likely_crossing_clear():
    noisy, rng = drives(0, count=8), np.random.default_rng(0)
    for episode in noisy.episodes:
        episode.values[0] += rng.normal(0, 3, 1500)
    model = train(noisy, replace(SLIDING, false_alarms=0))
    assert model.thresholds.crossing > 0.8
    for outcome in evaluate(model, noisy).outcomes:
        assert outcome.probabilities[outcome.labels == -1].max() < 0.5


def test_one_long_drive_is_enough_to_learn_from():
    model = train(drives(0, count=1, steps=3000), SLIDING)
    assert evaluate(model, drives(1)).summary()["in_time"] == 1


def test_bags_of_several_pieces_stay_whole_although_one_drive_alone_is_clear():
    pieces = [replace(e, group=f"bag {i // 3}") for i, e in enumerate(drives(0, 18, 300).episodes)]
    quiet = replace(drives(1, 1, 300, every=10**6).episodes[0], label=-1)
    evaluation = cross_validate(replace(drives(0, 1), episodes=(*pieces, quiet)), SLIDING, folds=3)
    assert len({(o.episode.group, id(o.model)) for o in evaluation.outcomes}) == 7


@pytest.mark.parametrize("count", [1, 2, 4])
def test_an_alarm_that_outlasts_its_crossing_is_not_false_however_few_the_drives(count):
    dataset = drives(0, count, steps=3000)
    for episode in dataset.episodes:
        episode.truth[:] &= np.roll(episode.truth, -5)
    held_out = train(dataset, Options(max_primitives=2)).training
    assert held_out["in_time"] > 0.9
    assert held_out["false_alarms"] <= 10


def test_with_one_label_an_episode_a_faint_crossing_is_seldom_clear():
    seen, unseen = (dataset_of(*dips(seed, 200, steps=100, at=85, depth=1)) for seed in (0, 1))
    model = train(seen, Options(window=1.0, max_primitives=8))
    answers = evaluate(model, unseen).summary()["confusion"]["crossing"]
    assert answers["crossing"] > answers["clear"]
