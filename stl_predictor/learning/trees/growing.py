"""Grows one weighted tree (Algorithm 2), then prunes and refines it."""

from dataclasses import replace
from functools import partial

import numpy as np

from stl_predictor.arrays import Indices, rounded
from stl_predictor.learning.options import Settings
from stl_predictor.learning.trees.search.exact import solve_exact
from stl_predictor.learning.trees.search.milp import solve_milp
from stl_predictor.learning.trees.search.problem import Problem, Sample
from stl_predictor.learning.trees.search.pso import solve_pso
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.trees import Branch, Tree, classify
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.parallel import on_threads

REFINING_PASSES = 5


def labels_of(tree: Tree, sample: Sample) -> Indices:
    return np.broadcast_to(classify(tree, sample.decisive), len(sample))


def error_of(tree: Tree, sample: Sample) -> float:
    return float(sample.weights[labels_of(tree, sample) != sample.labels].sum())


class Grower:
    """Grows trees as the settings say, and remembers the gap of every search."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.gaps: list[float] = []
        solvers = {
            "exact": partial(solve_exact, budget=settings.budget),
            "pso": partial(solve_pso, seed=settings.seed),
            "milp": partial(solve_milp, seconds=settings.time_limit),
        }
        self._solve = solvers[settings.solver]

    @property
    def record(self) -> dict[str, float]:
        """For the model file."""
        return {
            "searches": len(self.gaps),
            "unproven_searches": int(np.count_nonzero(self.gaps)),
            "largest_gap": rounded(max(self.gaps, default=0)),
        }

    def grow(self, sample: Sample, jobs: int = 1) -> Tree:
        tree = self._grow(sample, self.settings.depth, jobs)
        for _ in range(REFINING_PASSES if self.settings.refine else 0):
            before, tree = tree, self._refine(tree, sample)
            if tree == before:
                break
        return tree

    def _grow(self, sample: Sample, depth: int, jobs: int) -> Tree:
        test = self._best_primitive(sample) if depth else None
        if test is None:
            return self._leaf(sample)
        grow = partial(self._grow, depth=depth - 1, jobs=1)
        return _branch(test, *on_threads(grow, sample.split(test), jobs if depth > 1 else 1))

    def _best_primitive(self, sample: Sample, measure: str = "") -> Primitive | None:
        if len(np.unique(sample.labels)) < 2:
            return None
        settings = self.settings
        split = self._solve(
            Problem(sample, measure or settings.impurity, settings.weighting, settings.primitives)
        )
        self.gaps.append(split.gap)
        return split.primitive

    def _leaf(self, sample: Sample) -> int:
        positive, negative = sample.class_weights()
        if self.settings.weighting != "samples" and np.isfinite(sample.path_robustness).all():
            by_robustness = sample.class_weights(sample.path_robustness)
            positive, negative = by_robustness if any(by_robustness) else (positive, negative)
        return CROSSING if positive >= negative else CLEAR

    def _refine(self, tree: Tree, sample: Sample) -> Tree:
        """With its subtrees fixed, a node should send each episode to the one that is right."""
        if not isinstance(tree, Branch):
            return self._grow(sample, 0, 1) if len(sample) else tree
        then_right = labels_of(tree.then, sample) == sample.labels
        decided = then_right != (labels_of(tree.otherwise, sample) == sample.labels)
        wanted = replace(sample, labels=np.where(then_right, CROSSING, CLEAR)).where(decided)
        retested = []
        if test := self._best_primitive(wanted, "misclassification"):
            retested = [replace(tree, test=test), Branch(test, tree.otherwise, tree.then)]
        rivals = [tree.then, tree.otherwise, *retested, tree]  # Of equals, the first wins.
        best = min(rivals, key=lambda rival: error_of(rival, sample))
        if best is tree.then or best is tree.otherwise:
            return self._refine(best, sample)
        assert isinstance(best, Branch)
        then, otherwise = sample.split(best.test)
        return _branch(
            best.test, self._refine(best.then, then), self._refine(best.otherwise, otherwise)
        )


def pruned(tree: Tree, seen: Sample, unseen: Sample) -> Tree:
    """Removes each split below the root that does harm on the episodes it was not grown on."""
    if not isinstance(tree, Branch):
        return tree
    children = []
    parts = (tree.then, tree.otherwise), seen.split(tree.test), unseen.split(tree.test)
    for child, grown_on, tested_on in zip(*parts, strict=True):
        if isinstance(child, Branch):
            child = pruned(child, grown_on, tested_on)
            leaf = min((CROSSING, CLEAR), key=lambda label: error_of(label, grown_on))
            if error_of(leaf, tested_on) < error_of(child, tested_on):
                child = leaf
        children.append(child)
    return _branch(tree.test, *children)


def _branch(test: Primitive, then: Tree, otherwise: Tree) -> Tree:
    return then if then == otherwise else Branch(test, then, otherwise)
