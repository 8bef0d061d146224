"""Decision trees over primitives, and the formulas that they stand for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_predictor.logic.formulas import And, Constant, Formula, Or, join
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.labels import CROSSING

MAX_DEPTH = 20


@dataclass(frozen=True)
class Branch:
    test: Primitive
    then: "Tree"
    otherwise: "Tree"


Tree = Branch | int
"""A leaf is its label."""


def primitives(tree: Tree) -> list[Primitive]:
    if not isinstance(tree, Branch):
        return []
    return [tree.test, *primitives(tree.then), *primitives(tree.otherwise)]


def with_tests(tree: Tree, change: Callable[[Primitive], Primitive]) -> Tree:
    if not isinstance(tree, Branch):
        return tree
    return Branch(
        change(tree.test), with_tests(tree.then, change), with_tests(tree.otherwise, change)
    )


def paths(
    tree: Tree, path: tuple[Primitive, ...] = ()
) -> Iterator[tuple[tuple[Primitive, ...], int]]:
    """Each leaf's label, after the conditions that lead there."""
    if isinstance(tree, Branch):
        yield from paths(tree.then, (*path, tree.test))
        yield from paths(tree.otherwise, (*path, tree.test.negation))
    else:
        yield path, tree


def to_formula(tree: Tree) -> Formula:
    """The formula that holds where the tree says `crossing` (Algorithm 3), simplified."""
    if not isinstance(tree, Branch):
        return Constant(tree == CROSSING)
    then, otherwise = to_formula(tree.then), to_formula(tree.otherwise)
    test, negation = tree.test.formula, tree.test.negation.formula
    if then == otherwise:
        return then
    if then == Constant(True):
        return join(Or, test, otherwise)
    if otherwise == Constant(True):
        return join(Or, negation, then)
    return join(Or, join(And, test, then), join(And, negation, otherwise))


def classify(tree: Tree, decisive: Callable[[Primitive], NDArray[Any]]) -> Any:
    """The tree's labels for many signals at once, given each primitive's decisive values."""
    if not isinstance(tree, Branch):
        return tree
    holds = tree.test.predicate.holds(decisive(tree.test))
    return np.where(holds, classify(tree.then, decisive), classify(tree.otherwise, decisive))
