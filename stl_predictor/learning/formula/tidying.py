"""Makes a formula fit to be read: with round thresholds, and no part that changes no answer."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.learning.formula.examples import Decisive
from stl_predictor.model import Thresholds
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula

_LEEWAY, _CHANGED = 0.4, 0.05
"""Rounding moves a threshold by at most so many margins, and so many of the steps that meet it."""


def tidied(formula: ScaledFormula, thresholds: Thresholds, decisive: Decisive) -> ScaledFormula:
    """`decisive` gives the values at the training steps.

    Rounding makes both the alarm and `clear` a little rarer, so neither passes its budget.
    """
    levels = thresholds.crossing, thresholds.clear
    decisive = cache(decisive)
    formula = _without_idle_conditions(formula, levels, decisive)
    rules, alarmed = [], np.zeros((), bool)
    for rule in sorted(formula.rules, key=lambda rule: -rule.ceiling):
        alone = replace(formula, rules=(rule,))
        (alarm,), (clear,) = map(alone.margins_for, levels)
        holds = _least_margin(rule.conditions, decisive) > alarm
        if alarm < math.inf and not (holds & ~alarmed).any():
            # It would stand in the alarm's formula, although it never raised one.
            rule = replace(rule, ceiling=_highest_silent_ceiling(formula.floor, levels[0]))
            alarm = math.inf
        alarmed = alarmed | holds
        margins = [replace(formula, rules=(rule,)).margins_for(level)[0] for level in levels]
        if margins[1] < math.inf:
            rules.append(_rounded(rule, (alarm, clear), margins, decisive))
    return ScaledFormula(tuple(rules) or formula.rules, formula.floor)


def _highest_silent_ceiling(floor: float, alarm: float) -> float:
    return math.log(alarm / (1 - alarm) - math.exp(floor)) - 1e-6


def _least_margin(conditions: Sequence[Condition], decisive: Decisive) -> Floats:
    margins = (each.margin(decisive(each.primitive)) for each in conditions)
    return reduce(np.minimum, margins, np.array(np.inf))


def _without_idle_conditions(
    formula: ScaledFormula, levels: Sequence[float], decisive: Decisive
) -> ScaledFormula:
    """A condition is idle if its rule holds at the same steps without it, at both levels."""
    rules = []
    for rule, *margins in zip(formula.rules, *map(formula.margins_for, levels), strict=True):

        def truths(conditions: Sequence[Condition], margins: list[float] = margins) -> Flags:
            return np.less.outer(margins, _least_margin(conditions, decisive))

        kept, wanted = rule.conditions, truths(rule.conditions)
        for condition in rule.conditions:
            others = tuple(other for other in kept if other is not condition)
            if others and np.array_equal(truths(others), wanted):
                kept = others
        rules.append(Conjunction(kept, rule.ceiling))
    return replace(formula, rules=tuple(rules))


def _rounded(
    rule: Conjunction, old: Sequence[float], new: Sequence[float], decisive: Decisive
) -> Conjunction:
    """The rule that has, at the new margins, round thresholds near those at the old ones.

    Both pairs of margins are the alarm's and `clear`'s, and either may be infinite.
    """
    conditions, gap = [], min(old[0] - old[1] or 1, 1)
    for condition in rule.conditions:
        others = _least_margin([c for c in rule.conditions if c is not condition], decisive)
        predicate, scale = condition.primitive.predicate, condition.scale
        sign = 1 if ">" in predicate.comparison else -1
        values, points = sign * decisive(condition.primitive), []
        for was, margin, way in zip(old, new, (1, -1), strict=True):
            if math.isfinite(was) and math.isfinite(margin):
                exact, leeway = (
                    sign * predicate.threshold + was * scale,
                    way * _LEEWAY * gap * scale,
                )
                points.append(
                    (margin, _round_near(exact, leeway, np.where(others > was, values, np.nan)))
                )
        if len(points) == 2 and points[0][0] > points[1][0]:
            scale = (points[0][1] - points[1][1]) / (points[0][0] - points[1][0])
        if points:
            predicate = replace(predicate, threshold=sign * (points[0][1] - points[0][0] * scale))
        conditions.append(Condition(replace(condition.primitive, predicate=predicate), scale))
    return Conjunction(tuple(conditions), rule.ceiling)


def _round_near(number: float, leeway: float, values: Floats) -> float:
    """The roundest number from this one to `number + leeway` that hardly any value lies before."""
    above, power = np.sum(values > number), math.ceil(math.log10(abs(leeway)))
    for unit in np.outer(10.0 ** np.arange(power + 1, power - 4, -1), [1, 0.5]).ravel().tolist():
        near = (math.ceil if leeway > 0 else math.floor)(number / unit) * unit
        if (
            abs(near - number) <= abs(leeway)
            and abs(np.sum(values > near) - above) <= _CHANGED * above
        ):
            return near
    return number
