"""A formula while it is being learned: in the examples' units, and by their columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.learning.formula.examples import Column, Examples
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula


class Term(NamedTuple):
    """A condition, whose margin is `slope * x + offset` for the x of its column."""

    rule: int
    column: int
    slope: float
    offset: float
    is_fixed: bool = False

    @classmethod
    def guessed(cls, rule: int, column: int, x: float, margin: float) -> "Term":
        """A start for a fit, with this margin at this x."""
        return cls(rule, column, TUNING.first_slope, margin - TUNING.first_slope * x)

    def condition(self, columns: Sequence[Column]) -> Condition:
        candidate, centre, spread, _ = columns[self.column]
        threshold = centre - spread * self.offset / self.slope
        predicate = replace(candidate.shape.predicate, threshold=threshold)
        return Condition(replace(candidate.shape, predicate=predicate), abs(spread) / self.slope)


@dataclass(frozen=True)
class Draft:
    terms: tuple[Term, ...]
    ceilings: tuple[float, ...]
    """One for each rule."""
    floor: float

    @classmethod
    def prior(cls, examples: Examples) -> "Draft":
        """The draft with no condition."""
        negative, positive = np.bincount(examples.positive, examples.weights)
        return cls((), (), math.log(positive / negative))

    @property
    def parameters(self) -> Floats:
        slopes, offsets = [t.slope for t in self.terms], [t.offset for t in self.terms]
        return np.array([*slopes, *offsets, *self.ceilings, self.floor])

    def with_parameters(self, parameters: Floats) -> "Draft":
        count, numbers = len(self.terms), parameters.tolist()
        terms = tuple(
            term._replace(slope=numbers[index], offset=numbers[count + index])
            for index, term in enumerate(self.terms)
        )
        return Draft(terms, tuple(numbers[2 * count : -1]), numbers[-1])

    def with_odds_times(self, factor: float) -> "Draft":
        shift = math.log(factor)
        terms = tuple(term._replace(offset=term.offset + shift) for term in self.terms)
        return Draft(terms, tuple(each + shift for each in self.ceilings), self.floor + shift)

    def terms_of(self, rule: int) -> list[Term]:
        return [term for term in self.terms if term.rule == rule]

    def formula(self, columns: Sequence[Column]) -> ScaledFormula:
        rules = (
            Conjunction(tuple(term.condition(columns) for term in self.terms_of(rule)), ceiling)
            for rule, ceiling in enumerate(self.ceilings)
        )
        return ScaledFormula(tuple(rules), self.floor)
