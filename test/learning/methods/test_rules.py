from dataclasses import replace

import numpy as np
import pytest

from datasets import dataset_of, dips, drives
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.model import Predictor
from stl_predictor.scenario import simulate_dataset


@pytest.fixture(scope="module")
def short_drives():
    return simulate_dataset(360, seed=0)


@pytest.fixture(scope="module")
def unseen(short_drives):
    return short_drives.subset(range(200, 360))


@pytest.fixture(scope="module")
def model(short_drives):
    return train(short_drives.subset(range(200)))


def uneven(values, labels):
    """Episodes of different lengths are drives, and not whole signals."""
    return dataset_of([row[:, : row.shape[1] - i % 5] for i, row in enumerate(values)], labels)


def channels_of(model):
    return {test.predicate.channel for test in model.primitives}


@pytest.mark.parametrize(
    "count", [12, *(pytest.param(n, marks=pytest.mark.slow) for n in (20, 40))]
)
def test_a_few_drives_give_a_short_and_right_formula(count, short_drives, unseen):
    models = [train(short_drives.subset(range(n * count, (n + 1) * count))) for n in range(5)]
    summaries = [evaluate(model, unseen, jobs=1).summary() for model in models]
    assert np.mean([summary["mcr"] for summary in summaries]) <= 0.02
    assert np.mean([summary["imcr"] for summary in summaries]) <= 0.4
    for model in models:
        assert len(model.primitives) <= 4
        assert channels_of(model) <= {"x", "vx", "vx_trend", "elapsed"}


def test_many_drives_add_an_earlier_sign(model, unseen):
    summary = evaluate(model, unseen, jobs=1).summary()
    assert summary["mcr"] <= 0.01
    assert summary["imcr"] <= 0.34
    assert channels_of(model) == {"vx", "vx_trend", "elapsed"}


def test_every_window_ends_now_so_a_late_brake_is_never_clear(model, unseen):
    quiet = max((e for e in unseen.episodes if e.label < 0), key=lambda e: e.steps)
    predictor = Predictor(model)
    assert [predictor.update(row) for row in quiet.values.T][-1].name == "clear"
    row = quiet.values[:, -1].copy()
    for _ in range(20):
        row[3] -= 4 * 0.05
        row[0] += row[3] * 0.05
        said = predictor.update(row)
    assert said.name == "crossing"


def test_a_verdict_stands_when_the_lead_drives_on(model, unseen):
    crossing, predictor = next(e for e in unseen.episodes if e.label > 0), Predictor(model)
    for row in crossing.values.T:
        predictor.update(row)
    assert {predictor.update([20, 0, 0, 1, 0, 0]).name for _ in range(20)} == {"crossing"}


@pytest.mark.parametrize(("count", "is_warned"), [(12, True), (40, False)])
def test_a_model_that_chance_could_have_given_comes_with_a_warning(
    count, is_warned, short_drives, caplog
):
    assert train(short_drives.subset(range(count))).primitives
    assert ("cannot yet confirm" in caplog.text) == is_warned


def test_sideways_motion_is_used_where_nothing_else_tells(short_drives):
    def swerving(episode):
        return replace(episode, values=episode.values[[1, 0, 2, 4, 3, 5]])

    swerves = replace(short_drives, episodes=tuple(map(swerving, short_drives.episodes[:40])))
    assert "vy" in channels_of(train(swerves))


def test_a_whole_signal_gets_a_window_that_counts_from_its_start():
    values, labels = dips(0, episodes=100, steps=32, at=8, depth=9)
    values[labels > 0, 0, 16:] += 9
    values[labels < 0, 0, 24:] -= 9
    dataset = dataset_of(values, labels)
    model = train(dataset.subset(range(50)), Options(max_primitives=2))
    assert (model.method, [test.past for test in model.primitives]) == ("rules", [False])
    assert evaluate(model, dataset.subset(range(50, 100))).summary()["mcr"] == 0


@pytest.mark.parametrize(
    ("lengths", "group", "method"),
    [
        ([100] * 8, "", "staged"),
        ([99, 100] * 4, "", "rules"),
        ([1500] * 4, "", "sliding"),
        ([20, 100, 290] * 3, "bag", "sliding"),
    ],
)
def test_the_default_method_follows_the_data(lengths, group, method, caplog):
    dataset, pieces = drives(0, count=len(lengths), every=100), []
    for number, (episode, steps) in enumerate(zip(dataset.episodes, lengths, strict=True)):
        cut = {"values": episode.values[:, :steps], "truth": episode.truth[:steps]}
        label = 1 if number % 2 else -1
        pieces.append(replace(episode, group=group, label=label, time_to_crosswalk=None, **cut))
    with caplog.at_level("INFO", "stl_predictor"):
        model = train(replace(dataset, episodes=tuple(pieces)), Options(trees=1, depth=1))
    assert model.method == method
    assert ("the method is sliding" in caplog.text) == (method == "sliding")


def test_rare_crossings_do_not_make_the_first_steps_clear():
    values, labels = dips(0, episodes=150, steps=40, at=20, depth=9, positives=0.1)
    dataset = uneven(values, labels)
    answers = np.array([o.labels[:36] for o in evaluate(train(dataset), dataset).outcomes])
    assert (answers[:, 1:15] == 0).mean() > 0.9
    assert (answers[:, -1] == labels).mean() > 0.97


@pytest.mark.parametrize("shape", [dataset_of, uneven])
@pytest.mark.parametrize("seed", range(3))
def test_random_labels_on_many_episodes_stay_unknown(shape, seed):
    assert not train(shape(*dips(seed, episodes=200, depth=0)), Options(method="rules")).primitives


def test_probabilities_are_calibrated_on_unbalanced_classes():
    def noisy(seed, episodes):
        return dataset_of(*dips(seed, episodes, steps=3, at=1, depth=1.3, positives=0.15))

    outcomes = evaluate(train(noisy(0, 800), Options(method="rules")), noisy(1, 4000)).outcomes
    said = np.array([outcome.probabilities[-1] for outcome in outcomes])
    happened = np.array([outcome.episode.label > 0 for outcome in outcomes])
    for low, high in ((0, 0.15), (0.15, 1)):
        band = (low <= said) & (said < high)
        assert said[band].mean() == pytest.approx(happened[band].mean(), abs=0.07)
    assert np.mean((said - happened) ** 2) < 0.8 * 0.15 * 0.85
