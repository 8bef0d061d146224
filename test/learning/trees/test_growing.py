import math
from dataclasses import replace

import numpy as np
import pytest

from datasets import dips
from stl_predictor.learning import Options
from stl_predictor.learning.methods.paper import create_tree
from stl_predictor.learning.trees.boosting import Booster
from stl_predictor.learning.trees.growing import Grower, error_of, pruned
from stl_predictor.learning.trees.search.problem import RankedSignals, Sample
from stl_predictor.logic import Predicate, robustness
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.trees import Branch, primitives


def sample_of(values, labels):
    signals = RankedSignals(np.asarray(values, float), ["x", "y"])
    return Sample.of(signals, signals.values.shape[2], np.arange(len(labels)), np.asarray(labels))


def grower(**settings):
    return Grower(Options(method="offline", **settings).resolved())


def above(channel, threshold, step=0):
    return Primitive(True, step, step, Predicate(channel, ">=", threshold))


def test_a_tree_follows_the_weights():
    sample = sample_of([[[0], [0]], [[1], [0]], [[2], [0]]], [1, -1, 1])
    for weights, wrong in (([0.1, 0.5, 0.4], 0.1), ([0.45, 0.35, 0.2], 0.2)):
        weighted = replace(sample, weights=np.array(weights))
        assert error_of(grower(depth=1).grow(weighted), weighted) == wrong


def test_the_right_child_gets_the_robustness_of_the_negated_test():
    sample, test = sample_of(*dips(0, depth=1)), Primitive(True, 3, 9, Predicate("x", ">=", -1.5))
    for side, formula in zip(sample.split(test), (test.formula, ~test.formula), strict=True):
        expected = [robustness(formula, {"x": row}) for row in side.channel(0)]
        assert len(side) > 0
        assert side.path_robustness.tolist() == expected


def test_refining_never_raises_the_error_and_sometimes_lowers_it():
    gains = []
    for seed in range(12):
        sample = sample_of(*dips(seed, episodes=150, steps=5, at=2, depth=0.5))
        plain, refined = (grower(depth=2, refine=refine).grow(sample) for refine in (False, True))
        gains.append(error_of(plain, sample) - error_of(refined, sample))
        assert len(primitives(refined)) <= len(primitives(plain))
    assert min(gains) > -1e-12
    assert max(gains) > 0.005


def test_pruning_removes_a_split_that_harms_unseen_episodes_and_keeps_one_that_helps():
    tree = Branch(above("x", 0), Branch(above("y", 0), 1, -1), -1)
    seen = sample_of([[[1], [1]], [[1], [1]], [[1], [-1]]], [1, 1, -1])
    assert pruned(tree, seen, sample_of([[[1], [-1]]], [1])) == Branch(above("x", 0), 1, -1)
    assert pruned(tree, seen, sample_of([[[1], [-1]]], [-1])) == tree


def test_boosting_weighs_as_adaboost_and_copes_with_the_extreme_errors():
    booster = Booster(sample_of([[[x], [0]] for x in range(4)], [-1, -1, 1, 1]))
    assert not booster.add(Branch(above("x", 9), 1, -1))
    assert booster.voters == []
    assert booster.add(Branch(above("x", 1), 1, -1))
    assert booster.voters[0].weight == pytest.approx(math.log(3) / 2, rel=1e-5)
    assert booster.sample.weights == pytest.approx([1 / 6, 1 / 2, 1 / 6, 1 / 6], rel=1e-5)
    assert not booster.add(Branch(above("x", 2), 1, -1))
    assert booster.voters[0].weight < booster.voters[1].weight < math.inf


def test_create_tree_fires_on_evidence_though_a_primitive_ties_with_its_dual():
    sample = sample_of(*dips(0, episodes=200, depth=20))
    incremental = Grower(Options(method="incremental").resolved())
    fired = [create_tree(replace(sample, steps=steps), incremental) for steps in range(1, 11)]
    assert fired == [False] * 8 + [True] * 2
