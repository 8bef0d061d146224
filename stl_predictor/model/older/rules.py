"""A small vote of weighted rules, each a conjunction of primitives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.logic import And, Formula
from stl_predictor.logic.formulas import join
from stl_predictor.logic.primitives import Primitive


@dataclass(frozen=True)
class Rule:
    """Adds its weight to the log odds of a crossing while all of its conditions hold."""

    conditions: tuple[Primitive, ...]
    weight: float

    @property
    def formula(self) -> Formula:
        return join(And, *(condition.formula for condition in self.conditions))


class Line(NamedTuple):
    """One condition in an outline, where rules share the conditions that they start with."""

    condition: Primitive
    weight: float
    """That of the rule which ends here, or 0."""
    depth: int
    parent: int
    """The number of the line that it continues, or -1."""
    is_otherwise: bool
    """Whether it is just the negation of an earlier line with the same parent."""


@dataclass(frozen=True)
class Rules:
    intercept: float
    """The log odds while no rule holds."""
    rules: tuple[Rule, ...]

    @cached_property
    def outline(self) -> list[Line]:
        """Each line is followed by those that continue it."""
        lines: list[Line] = []

        def add(rules: list[Rule], depth: int, parent: int) -> None:
            earlier: set[Primitive] = set()
            for condition in dict.fromkeys(rule.conditions[depth] for rule in rules):
                sharing = [rule for rule in rules if rule.conditions[depth] == condition]
                longer = [rule for rule in sharing if len(rule.conditions) > depth + 1]
                weight = sum(r.weight for r in sharing if len(r.conditions) == depth + 1)
                lines.append(Line(condition, weight, depth, parent, condition.negation in earlier))
                earlier.add(condition)
                add(longer, depth + 1, len(lines) - 1)

        add(list(self.rules), 0, -1)
        return lines

    @property
    def primitives(self) -> list[Primitive]:
        """As in a tree, a test counts once for both of its outcomes and all the rules below it."""
        return [line.condition for line in self.outline if not line.is_otherwise]

    def log_odds(self, signal: Mapping[str, Floats]) -> Floats:
        """At every step, for channels of [..., steps]."""
        log_odds = np.full(next(iter(signal.values())).shape, self.intercept)
        for line, holds in zip(self.outline, self._holding(signal), strict=True):
            np.add(log_odds, line.weight, out=log_odds, where=holds)
        return log_odds

    def _holding(self, signal: Mapping[str, Floats]) -> Iterator[Flags]:
        """Where each line holds, along with those that it continues."""
        above: list[Flags] = []
        for condition, _, depth, _, _ in self.outline:
            values = signal[condition.predicate.channel]
            holds = np.zeros(values.shape, bool)
            if condition.opens < values.shape[-1]:
                holds[..., condition.opens :] = condition.predicate.holds(condition.so_far(values))
            above[depth:] = [holds & above[depth - 1] if depth else holds]
            yield above[depth]
