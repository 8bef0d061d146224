from dataclasses import replace

import numpy as np
import pytest

from datasets import dataset_of, dips, drives
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.model import Predictor
from stl_predictor.scenario import simulate_dataset


def test_one_clear_fact_gives_a_small_vote_that_answers_as_soon_as_it_shows():
    model = train(dataset_of(*dips(0, episodes=200, steps=40, at=17, depth=12)))
    assert model.method == "rules"
    assert len(model.primitives) <= 3
    for outcome in evaluate(model, dataset_of(*dips(1, steps=40, at=17, depth=12))).outcomes:
        assert outcome.labels.tolist() == [0] * 17 + [outcome.episode.label] * 23


def test_the_cap_and_the_depth_hold():
    model = train(dataset_of(*dips(0, episodes=200, depth=1)), Options(max_primitives=3, depth=1))
    assert 0 < len(model.primitives) <= 3
    assert {len(rule.conditions) for rule in model.rules.rules} == {1}


def test_on_the_road_every_window_ends_now_so_a_late_brake_is_never_clear():
    model = train(simulate_dataset(80, seed=0))
    assert all(test.past for test in model.primitives)
    quiet = max((e for e in simulate_dataset(20, 1).episodes if e.label < 0), key=lambda e: e.steps)
    predictor = Predictor(model)
    assert [predictor.update(row) for row in quiet.values.T][-1].name == "clear"
    row = quiet.values[:, -1].copy()
    for _ in range(20):
        row[3] -= 4 * 0.05
        row[0] += row[3] * 0.05
        said = predictor.update(row)
    assert said.name == "crossing"


@pytest.mark.parametrize(
    ("lengths", "group", "method"),
    [([100] * 8, "", "rules"), ([1500] * 4, "", "sliding"), ([20, 100, 290] * 3, "bag", "sliding")],
)
def test_long_drives_get_sliding_with_a_line_that_says_so(lengths, group, method, caplog):
    dataset, pieces = drives(0, count=len(lengths), every=100), []
    for number, (episode, steps) in enumerate(zip(dataset.episodes, lengths, strict=True)):
        cut = {"values": episode.values[:, :steps], "truth": episode.truth[:steps]}
        label = 1 if number % 2 else -1
        pieces.append(replace(episode, group=group, label=label, time_to_crosswalk=None, **cut))
    with caplog.at_level("INFO", "stl_predictor"):
        model = train(replace(dataset, episodes=tuple(pieces)), Options(max_primitives=1))
    assert model.method == method
    assert ("the method is sliding" in caplog.text) == (method == "sliding")


def test_rare_crossings_do_not_make_the_first_steps_clear():
    values, labels = dips(0, episodes=150, steps=40, at=20, depth=9, positives=0.1)
    dataset = dataset_of([row[:, : 36 + i % 5] for i, row in enumerate(values)], labels)
    answers = np.array([o.labels[:36] for o in evaluate(train(dataset), dataset).outcomes])
    assert (answers[:, 1:15] == 0).mean() > 0.9
    assert (answers[:, -1] == labels).mean() > 0.97


def test_random_labels_stay_unknown_with_the_priors_brier_score():
    summaries = [
        evaluate(train(dataset_of(*dips(seed, depth=0))), dataset_of(*dips(9, depth=0))).summary()
        for seed in range(5)
    ]
    assert np.mean([summary["unknown"] for summary in summaries]) >= 0.9
    assert np.mean([summary["brier"] for summary in summaries]) == pytest.approx(0.25, abs=0.01)


def test_probabilities_are_calibrated_on_unbalanced_classes():
    def noisy(seed, episodes):
        return dataset_of(*dips(seed, episodes, steps=3, at=1, depth=1.3, positives=0.15))

    outcomes = evaluate(train(noisy(0, 800)), noisy(1, 4000)).outcomes
    said = np.array([outcome.probabilities[-1] for outcome in outcomes])
    happened = np.array([outcome.episode.label > 0 for outcome in outcomes])
    for low, high in ((0, 0.15), (0.15, 1)):
        band = (low <= said) & (said < high)
        assert said[band].mean() == pytest.approx(happened[band].mean(), abs=0.07)
    assert np.mean((said - happened) ** 2) < 0.8 * 0.15 * 0.85


def test_too_little_data_to_show_a_gain_gets_advice(caplog):
    assert not train(simulate_dataset(6, seed=0)).primitives
    assert "add more, or try --method staged or offline" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_twenty_drives_are_enough_to_beat_chance(seed):
    model = train(simulate_dataset(20, seed))
    assert evaluate(model, simulate_dataset(40, seed=99)).summary()["mcr"] < 0.4
