import itertools
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from datasets import dataset_of, dips
from stl_predictor.errors import DataError, OptionError
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.calibration import fit_log_odds
from stl_predictor.learning.folds import make_folds
from stl_predictor.learning.leaks import leak_warnings
from stl_predictor.learning.methods import METHODS
from stl_predictor.model import load_model, save_model
from stl_predictor.scenario import simulate_dataset

STAGED = Options(method="staged")


def options_for(method, **settings):
    return Options(method=method, window=0.3 if method == "sliding" else None, **settings)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_learns_and_gives_the_same_bytes_on_any_number_of_cores(method, tmp_path):
    for jobs in (1, 2):
        model = train(dataset_of(*dips(0, depth=4)), options_for(method, jobs=jobs))
        save_model(model, tmp_path / f"{jobs}.json")
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "2.json").read_bytes()
    assert load_model(tmp_path / "2.json") == model
    assert evaluate(model, dataset_of(*dips(1, depth=4))).summary()["mcr"] < 0.15


VARIATIONS = [
    {"primitives": "second"},
    {"primitives": "both", "impurity": "entropy", "refine": True, "rates": True},
    {"weighting": "robustness"},
    {"weighting": "robustness-raw", "impurity": "misclassification"},
    {"solver": "pso", "rates": False, "depth": 1},
    {"solver": "milp", "rates": False, "depth": 1},
]


@pytest.mark.parametrize(
    ("method", "settings"), list(itertools.product(METHODS, VARIATIONS)), ids=str
)
def test_every_option_works_with_every_method(method, settings):
    if "solver" in settings:
        pytest.importorskip("pulp")
    values, labels = dips(0, episodes=16, steps=2, at=0, depth=20)
    sized = {
        "trees": None if method == "incremental" else 1,
        "window": 0.1 if method == "sliding" else None,
    }
    dataset = dataset_of(values[:, :1], labels)
    model = train(dataset, Options(method=method, **sized, **settings))
    assert evaluate(model, dataset).summary()["mcr"] < 0.2
    assert settings.get("primitives") != "second" or all(p.inner for p in model.primitives)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"method": "staged", "window": 2}, "needs the method sliding"),
        ({"method": "offline", "max_primitives": 2}, "needs the method rules or sliding"),
        ({"method": "incremental", "trees": 3}, "trees needs the method"),
        ({"solver": "milp", "impurity": "gini"}, "the MILP is linear"),
        ({"weighting": "robustness", "refine": True}, "needs the weighting samples"),
        ({"depth": 0}, "depth must be a whole number from 1"),
        ({"depth": 1.5}, "whole number"),
        ({"method": "sliding", "window": float("nan")}, "window must be a number"),
        ({"method": "quick"}, "one of rules"),
    ],
)
def test_options_that_do_not_fit_are_refused_with_the_reason(settings, reason):
    with pytest.raises(OptionError, match=reason):
        Options(**settings)


def test_staged_says_unknown_until_the_evidence_comes_then_answers_at_once_and_stays_small():
    model = train(dataset_of(*dips(0, episodes=100, steps=40, at=17, depth=12)), STAGED)
    assert [stage.start for stage in model.stages] == [17]
    assert len(model.primitives) <= 2
    outcome = evaluate(model, dataset_of(*dips(1, steps=40, at=17, depth=12))).outcomes[0]
    assert outcome.labels.tolist() == [0] * 17 + [outcome.episode.label] * 23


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


def test_the_logistic_fit_equals_scikit_learns():
    rng = np.random.default_rng(0)
    votes = rng.normal(size=(200, 1))
    happened = rng.random(200) < 1 / (1 + np.exp(1 - 2 * votes[:, 0]))
    rival = LogisticRegression(C=1e9, tol=1e-9).fit(votes, happened)
    fitted = fit_log_odds(votes[:, 0], happened, np.ones(200))
    assert fitted == pytest.approx([rival.coef_[0, 0], rival.intercept_[0]], abs=1e-2)


def test_a_stage_learns_only_from_episodes_that_are_still_running():
    """Were ended episodes held, a rate of 0 would give their class away."""
    values, labels = dips(0, episodes=80, steps=30, depth=0)
    lengths = np.where(labels > 0, 12, 30)
    assert (
        train(
            dataset_of([v[:, :n] for v, n in zip(values, lengths, strict=True)], labels), STAGED
        ).stages
        == ()
    )


def test_the_papers_methods_hold_the_last_sample_and_say_so(caplog):
    values, labels = dips(0, at=8, depth=9)
    dataset = dataset_of([row[:, : 10 + i % 11] for i, row in enumerate(values)], labels)
    evaluation = evaluate(train(dataset, Options(method="offline")), dataset)
    assert caplog.text.count("hold their last sample") == 1
    assert [len(outcome.labels) for outcome in evaluation.outcomes] == dataset.lengths.tolist()
    assert evaluation.summary()["mcr"] == 0


def test_incremental_answers_sooner_than_offline():
    def ramps(seed):
        values, labels = dips(seed, episodes=200, at=5, depth=4)
        values[labels > 0, 0, -1] -= 30
        return dataset_of(values, labels)

    imcr = {
        method: evaluate(train(ramps(0), Options(method=method)), ramps(1)).summary()["imcr"]
        for method in ("incremental", "offline")
    }
    assert imcr["incremental"] < imcr["offline"] / 2


def test_folds_are_stratified_and_keep_groups_whole():
    labels, groups = np.repeat([1, -1], [20, 60]), np.arange(80) // 2
    for seen, held in make_folds(labels, groups, 5, seed=3):
        assert not set(groups[seen]) & set(groups[held])
        assert (labels[held] > 0).mean() == 0.25


def test_the_leak_check_names_a_channel_that_was_resampled_with_an_fft():
    values, labels = dips(0, episodes=120, steps=50, at=40, depth=30)
    values = values[:, ::-1]
    assert leak_warnings(dataset_of(values, labels)) == []
    resampled = np.fft.irfft(np.fft.rfft(values), 83) * 83 / 50
    (warning,) = leak_warnings(dataset_of(resampled, labels))
    assert "channel 'y'" in warning


def test_the_leak_check_is_silent_on_simulated_drives():
    assert leak_warnings(simulate_dataset(80, seed=0)) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda e, i: replace(e, label=1), "one class only"),
        (lambda e, i: replace(e, label=1 if i else -1), "too few episodes"),
        (lambda e, i: replace(e, label=0 if i == 3 else e.label), "e3 has no label"),
        (lambda e, i: replace(e, values=e.values * np.nan), "'x' holds a value that is NaN"),
        (lambda e, i: replace(e, values=np.broadcast_to(0.0, (2, 10**6))), "Lower --rate"),
    ],
)
def test_data_that_cannot_be_learned_from_is_refused(change, cause):
    dataset = dataset_of(*dips(0))
    episodes = tuple(change(episode, i) for i, episode in enumerate(dataset.episodes))
    with pytest.raises(DataError, match=cause):
        train(replace(dataset, episodes=episodes))


@pytest.mark.parametrize("method", METHODS)
def test_constant_channels_are_named_and_give_a_model_that_says_unknown(method, caplog):
    model = train(dataset_of(np.ones((10, 2, 6)), [1, -1] * 5), options_for(method))
    assert model.primitives == []
    assert "channel 'y' is constant at 1" in caplog.text
    assert "the model says unknown" in caplog.text


@pytest.mark.parametrize("method", ["rules", "staged"])
def test_near_copies_in_a_group_do_not_pass_for_evidence(method):
    def stages(seed):
        values, labels = dips(seed, episodes=10, steps=4, depth=0)
        copies = np.repeat(values, 12, axis=0), np.repeat(labels, 12), np.arange(120) // 12
        return train(dataset_of(*copies), Options(method=method, trees=3)).primitives

    assert sum(bool(stages(seed)) for seed in range(12)) <= 3


def test_episodes_cut_from_one_bag_can_be_learned_from(caplog):
    assert train(dataset_of(*dips(0), groups=["monday"] * 60), Options(trees=2)).primitives
    assert "folds will not keep it whole" in caplog.text


def test_every_fold_learns_from_both_classes_where_the_groups_allow():
    labels, groups = np.array([-1, -1, -1, 1, 1, 1, -1, 1, 1]), np.array([0] * 6 + [1, 2, 2])
    for seed in range(5):
        assert all(set(labels[seen]) == {1, -1} for seen, _ in make_folds(labels, groups, 2, seed))


def test_a_tree_that_only_names_the_larger_class_is_no_model():
    dataset = dataset_of(*dips(0, episodes=100, steps=1, depth=0, positives=0.1))
    for episode in dataset.episodes:
        episode.values[:] = episode.values > 0
    assert train(dataset, Options(method="offline", depth=1, trees=1)).stages == ()


def test_a_short_episode_that_limits_the_stages_is_reported(caplog):
    values, labels = dips(0, episodes=30, positives=0.1)
    first = labels.argmax()
    train(dataset_of([v[:, :2] if i == first else v for i, v in enumerate(values)], labels), STAGED)
    assert "no stage can lie past step 1" in caplog.text
