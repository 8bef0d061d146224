import itertools
from dataclasses import replace

import numpy as np
import pytest

from datasets import dataset_of, dips
from stl_predictor.errors import DataError
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.methods import METHODS
from stl_predictor.model import load_model, save_model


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
    ("method", "settings"),
    [
        *itertools.product(["staged", "offline", "incremental"], VARIATIONS),
        *itertools.product(["rules", "sliding"], VARIATIONS[:2]),
    ],
    ids=str,
)
def test_every_option_works_with_every_method_that_takes_it(method, settings):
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


def test_a_slow_search_on_whole_signals_gets_the_papers_method():
    dataset = dataset_of(*dips(0, episodes=16, steps=2, at=0))
    assert train(dataset, Options(weighting="robustness")).method == "offline"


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
    def is_confirmed(seed):
        values, labels = dips(seed, episodes=10, steps=4, depth=0)
        copies = np.repeat(values, 12, axis=0), np.repeat(labels, 12), np.arange(120) // 12
        return train(dataset_of(*copies), Options(method=method, trees=3)).training["confirmed"]

    assert sum(map(is_confirmed, range(8))) <= 2


def test_episodes_cut_from_one_bag_can_be_learned_from(caplog):
    assert train(dataset_of(*dips(0), groups=["monday"] * 60), Options(trees=2)).primitives
    assert "folds will not keep it whole" in caplog.text


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", METHODS)
def test_the_largest_float_as_a_sensors_no_reading_does_not_stop_learning(method, tmp_path):
    values, labels = dips(0, depth=12)
    values[::3, 1, 5:7] = np.finfo(float).max
    model = train(dataset_of(values, labels), options_for(method, rates=True))
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model
    assert evaluate(model, dataset_of(*dips(1, depth=12))).summary()["mcr"] == 0


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("sliding", {"budget": 500}),
        ("sliding", {"impurity": "entropy"}),
        ("rules", {"solver": "pso"}),
        ("rules", {"refine": True}),
        ("offline", {"clear_risk": 0.2}),
        ("offline", {"deadline": 1}),
    ],
    ids=str,
)
def test_an_option_that_the_method_ignores_is_warned_of_and_changes_nothing(method, option, caplog):
    dataset = dataset_of(*dips(0, episodes=20))
    plain = train(dataset, options_for(method))
    assert "is ignored" not in caplog.text
    assert train(dataset, options_for(method, **option)) == plain
    assert (
        f"--{next(iter(option)).replace('_', '-')} is ignored: the method {method}" in caplog.text
    )
