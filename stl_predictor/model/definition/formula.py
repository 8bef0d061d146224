"""One formula, an "or" of "and"s, whose robustness gives the probability of a crossing.

Each condition has a scale, so that its margin is `(value - threshold) / scale`. The probability
rises with the least margin of a rule, so "it is above p" is the same formula with moved thresholds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive

_DIGITS = 5
"""A moved threshold is rounded this many places below its scale, to hide the last bits."""
_LEAST_MARGIN = -700.0
"""Stands for any margin below it, and for one that is not known, so that `exp` stays finite."""


@dataclass(frozen=True)
class Condition:
    primitive: Primitive
    scale: float
    """In the channel's unit, and above 0."""

    def margin(self, decisive: Any) -> Any:
        return self.primitive.predicate.robustness(decisive) / self.scale

    def at(self, margin: float, digits: int = _DIGITS) -> Primitive:
        """The primitive that holds where this condition has more than that margin."""
        predicate = self.primitive.predicate
        threshold = predicate.threshold + predicate.sign * margin * self.scale
        threshold = round(float(threshold), digits - math.floor(math.log10(self.scale)))
        return replace(self.primitive, predicate=replace(predicate, threshold=threshold))


@dataclass(frozen=True)
class Conjunction:
    """Its odds are `1 / (exp(-ceiling) + exp(-least margin))`: at most what the ceiling allows."""

    conditions: tuple[Condition, ...]
    ceiling: float

    def odds(self, least_margin: Any) -> Any:
        # Not `math.exp` for a number, whose last bit may differ from that for an array.
        return 1 / (math.exp(-self.ceiling) + np.exp(-least_margin))

    def margin_for(self, odds: float) -> float:
        """The least margin above which its odds are above these. It may be infinite."""
        if odds <= 0:
            return -math.inf
        rest = 1 / odds - math.exp(-self.ceiling)
        return -math.log(rest) if rest > 0 else math.inf


@dataclass(frozen=True)
class ScaledFormula:
    """The odds of a crossing are `exp(floor)`, plus the greatest odds of any rule."""

    rules: tuple[Conjunction, ...]
    floor: float

    @cached_property
    def conditions(self) -> list[Condition]:
        return [condition for rule in self.rules for condition in rule.conditions]

    def margins_for(self, probability: float) -> list[float]:
        """For each rule, the least margin above which it alone lifts the probability past this."""
        odds = probability / (1 - probability) if probability < 1 else math.inf
        return [rule.margin_for(odds - math.exp(self.floor)) for rule in self.rules]

    def odds(self, decisives: Sequence[float]) -> float:
        """From each condition's decisive value. One that is NaN is not known, and fails."""
        greatest, values = 0.0, iter(decisives)
        for rule in self.rules:
            least = math.inf
            for condition in rule.conditions:
                if not (margin := condition.margin(next(values))) >= least:
                    least = margin if margin > _LEAST_MARGIN else _LEAST_MARGIN
            greatest = max(greatest, rule.odds(least))
        return float(greatest) + math.exp(self.floor)

    def odds_of_steps(self, decisives: Sequence[Floats]) -> Floats:
        """`odds`, for arrays of decisive values."""
        greatest, values = np.zeros(()), iter(decisives)
        for rule in self.rules:
            least = reduce(np.minimum, (each.margin(next(values)) for each in rule.conditions))
            greatest = np.maximum(greatest, rule.odds(np.fmax(least, _LEAST_MARGIN)))
        return greatest + math.exp(self.floor)
