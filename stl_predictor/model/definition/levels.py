"""The plain formulas that a scaled formula amounts to at its thresholds."""

import math
from collections.abc import Mapping, Sequence
from itertools import count, starmap
from typing import Any, NamedTuple

from stl_predictor.logic import And, Formula, Or
from stl_predictor.logic.formulas import COMPARISONS, join
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.formula import Condition, ScaledFormula
from stl_predictor.model.running.alarm import Sides, Thresholds

_ANY_VALUE = (-math.inf, math.inf)


class PlainRule:
    """An "and". It judges numbers and arrays alike, and NaN neither holds nor fails."""

    def __init__(self, tests: dict[int, Primitive], known_from: int) -> None:
        self.tests = tests
        """By the number of the condition in the whole formula."""
        self.known_from = known_from
        self.formula = join(And, *(test.formula for test in tests.values()))
        self.negation = join(Or, *(test.negation.formula for test in tests.values()))
        self._holding = [_comparison(number, test) for number, test in tests.items()]
        self._failing = [_comparison(number, test.negation) for number, test in tests.items()]

    def holds(self, decisives: Sequence[Any], step: Any) -> Any:
        holds = step >= self.known_from
        for number, compare, threshold in self._holding:
            holds = holds & compare(decisives[number], threshold)
        return holds

    def fails(self, decisives: Sequence[Any]) -> Any:
        fails = False
        for number, compare, threshold in self._failing:
            fails = fails | compare(decisives[number], threshold)
        return fails


def _comparison(number: int, test: Primitive) -> tuple[int, Any, float]:
    return number, COMPARISONS[test.predicate.comparison], test.predicate.threshold


class Level(NamedTuple):
    """The "or" that holds while the probability is above some threshold."""

    rules: list[PlainRule]

    @property
    def formula(self) -> Formula:
        return join(Or, *(rule.formula for rule in self.rules))

    @property
    def negation(self) -> Formula:
        return join(And, *(rule.negation for rule in self.rules))

    def rounded(self, conditions: Sequence[Condition]) -> Formula:
        """For people: with each threshold to about a tenth of its condition's scale."""

        def rough(number: int, test: Primitive) -> Formula:
            return Condition(test, conditions[number].scale).at(margin=0, digits=1).formula

        return join(Or, *(join(And, *starmap(rough, rule.tests.items())) for rule in self.rules))


class Levels(NamedTuple):
    alarm: Level
    release: Level
    """An alarm that holds stays on while this does."""
    clear: Level
    """The answer is `clear` while this is known to fail."""

    def sides(self, decisives: Sequence[Any], step: Any) -> Sides:
        sets_on = stays_on = False
        # One sample shows no change, so a lead that is already braking would pass for steady.
        is_low = step > 0
        for rule in self.alarm.rules:
            sets_on = sets_on | rule.holds(decisives, step)
        for rule in self.release.rules:
            stays_on = stays_on | rule.holds(decisives, step)
        for rule in self.clear.rules:
            is_low = is_low & rule.fails(decisives)
        return Sides(sets_on, stays_on ^ True, is_low)


def levels_of(
    formula: ScaledFormula,
    thresholds: Thresholds,
    known_from: Sequence[int],
    ranges: Mapping[str, tuple[float, float]],
) -> Levels:
    """Leaves out each condition that its channel's range makes true, and each rule made false."""

    def truths(test: Primitive) -> set[bool]:
        return {test.predicate.holds(end) for end in ranges.get(test.predicate.channel, _ANY_VALUE)}

    def level(probability: float) -> Level:
        rules, numbers = [], count()
        for rule, margin in zip(formula.rules, formula.margins_for(probability), strict=True):
            numbered = {next(numbers): condition for condition in rule.conditions}
            tests = {n: each.at(margin) for n, each in numbered.items() if math.isfinite(margin)}
            if margin < math.inf and all(True in truths(test) for test in tests.values()):
                telling = {n: test for n, test in tests.items() if False in truths(test)}
                rules.append(PlainRule(telling, max((known_from[n] for n in tests), default=0)))
        return Level(rules)

    return Levels(*map(level, (thresholds.crossing, thresholds.release_level, thresholds.clear)))
