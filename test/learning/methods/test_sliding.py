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


def test_few_crossings_give_a_formula_that_alarms_and_a_warning(caplog):
    assert evaluate(train(drives(0, count=1), SLIDING), drives(1)).summary()["in_time"] == 1
    assert "the formula rests on little: 10 crossings" in caplog.text


def test_one_label_an_episode_works_and_the_assumption_is_stated(caplog):
    assert train(dataset_of(*dips(0)), SLIDING).primitives
    assert "assumed to show in the episode's last window" in caplog.text


def test_cross_validation_keeps_each_drive_whole():
    evaluation = cross_validate(drives(0), SLIDING, folds=2)
    assert [model.training["episodes"] for model in evaluation.models] == [2, 2]
    assert evaluation.summary()["crossings"] == 40


@pytest.mark.parametrize(
    ("window", "primitives", "cause"), [(60, "first", "shorten"), (0.01, "second", "one step")]
)
def test_a_window_that_does_not_fit_is_refused(window, primitives, cause):
    with pytest.raises(OptionError, match=cause):
        train(dataset_of(*dips(0)), replace(SLIDING, window=window, primitives=primitives))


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
