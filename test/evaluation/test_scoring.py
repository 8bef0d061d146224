from dataclasses import replace

import numpy as np
import pytest

from datasets import PERIOD, dataset_of, dips
from stl_predictor.data.dataset import Episode, independent_groups
from stl_predictor.errors import DataError
from stl_predictor.evaluation import cross_validate, evaluate
from stl_predictor.learning import Options
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch
from stl_predictor.signals import Channel

TREE = Branch(Primitive(True, 2, 2, Predicate("x", ">", 0)), 1, -1)
# From step 2 the probability is 0.8 if x was positive there, and otherwise 0.2.
MODEL = Model("staged", (Channel("x"),), PERIOD, 5, (Stage(2, (Voter(TREE, 1),), np.log(4)),))


def test_the_figures_of_a_case_worked_by_hand():
    right, wrong, short = np.ones((1, 5)), np.ones((1, 3)), np.ones((1, 2))
    summary = evaluate(MODEL, dataset_of([right, wrong, short], [1, -1, 1])).summary()
    assert summary["mcr"] == pytest.approx((0 + 1 + 0.5) / 3)
    assert summary["imcr"] == pytest.approx((0.5 / 4 + 1.5 / 2 + 0.5) / 3)
    assert summary["unknown"] == pytest.approx((1 / 4 + 1 / 2 + 1) / 3)
    assert summary["brier"] == pytest.approx(((0.25 + 3 * 0.04) / 4 + (0.25 + 0.64) / 2 + 0.25) / 3)
    assert summary["confusion"] == {
        "crossing": {"crossing": 1, "clear": 0, "unknown": 1},
        "clear": {"crossing": 1, "clear": 0, "unknown": 0},
    }


def test_stale_and_expired_steps_are_unknown(caplog):
    dataset = dataset_of([np.ones((1, 9))], [1])
    stale = replace(dataset.episodes[0], stale=np.arange(9) == 3)
    (outcome,) = evaluate(MODEL, replace(dataset, episodes=(stale,))).outcomes
    assert outcome.labels.tolist() == [0, 0, 1, 0, 1, 1, 1, 0, 0]
    assert "outlast" in caplog.text


def test_data_of_another_period_is_refused():
    with pytest.raises(DataError, match=r"every 0\.1 s, but the data has x every 0\.2 s"):
        evaluate(MODEL, replace(dataset_of([np.ones((1, 5))], [1]), period=2 * PERIOD))


def test_cross_validation_scores_only_what_a_model_has_not_seen():
    """Copies of an episode share a group, so memorising them must not help."""
    values, labels = dips(0, episodes=40, depth=0)
    copies = np.repeat(values, 4, axis=0), np.repeat(labels, 4)
    options = Options(method="offline")
    assert cross_validate(dataset_of(*copies), options).summary()["mcr"] < 0.1
    grouped = dataset_of(*copies, groups=np.arange(160) // 4)
    assert cross_validate(grouped, options).summary()["mcr"] > 0.3


def test_one_recording_is_split_by_its_leads():
    episodes = [Episode("", np.ones((1, 1)), group="site", lead=lead) for lead in "abab"]
    assert independent_groups(episodes).tolist() == [0, 1, 0, 1]
    assert independent_groups([*episodes, replace(episodes[0], group="other")]).max() == 1


def test_too_few_episodes_for_the_folds_are_refused():
    with pytest.raises(DataError, match="too few episodes for 5 folds"):
        cross_validate(dataset_of(*dips(0, episodes=8)))
