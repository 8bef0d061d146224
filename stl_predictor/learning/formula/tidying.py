"""Makes a formula fit to be read: with round thresholds, and no part that changes no answer."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.learning.formula.examples import Decisive
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Thresholds
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula


class _Margins(NamedTuple):
    """The least margins above which a rule alarms, and is not clear. Either may be infinite."""

    alarm: float
    clear: float


def tidied(formula: ScaledFormula, thresholds: Thresholds, decisive: Decisive) -> ScaledFormula:
    """`decisive` gives the values at the training steps.

    Rounding makes both the alarm and `clear` a little rarer, so neither passes its budget.
    """
    decisive = cache(decisive)

    def margins_of(rule: Conjunction) -> _Margins:
        alone, levels = replace(formula, rules=(rule,)), (thresholds.crossing, thresholds.clear)
        return _Margins(*(alone.margins_for(level)[0] for level in levels))

    rules, alarmed = [], np.zeros((), bool)
    for rule in sorted(formula.rules, key=lambda rule: -rule.ceiling):
        fitted = margins_of(rule)
        alarms = _least_margin(rule.conditions, decisive) > fitted.alarm
        if fitted.alarm < math.inf and not (alarms & ~alarmed).any():
            # It would stand in the alarm's formula, although it never raised one.
            silent = _highest_silent_ceiling(formula.floor, thresholds.crossing)
            rule, fitted = replace(rule, ceiling=silent), fitted._replace(alarm=math.inf)
        alarmed = alarmed | alarms
        if (wanted := margins_of(rule)).clear < math.inf:
            conditions = [_rounded(c, rule, fitted, wanted, decisive) for c in rule.conditions]
            rules.append(Conjunction(_needed(conditions, wanted, decisive), rule.ceiling))
    return ScaledFormula(tuple(rules) or formula.rules, formula.floor)


def _highest_silent_ceiling(floor: float, alarm: float) -> float:
    return math.log(alarm / (1 - alarm) - math.exp(floor)) - 1e-6


def _least_margin(conditions: Sequence[Condition], decisive: Decisive) -> Floats:
    margins = (each.margin(decisive(each.primitive)) for each in conditions)
    return reduce(np.minimum, margins, np.array(np.inf))


def _needed(
    conditions: Sequence[Condition], margins: _Margins, decisive: Decisive
) -> tuple[Condition, ...]:
    """Drops each condition without which the rule holds at the same steps, at both margins."""

    def truths(some: Sequence[Condition]) -> Flags:
        return np.less.outer(margins, _least_margin(some, decisive))

    kept, wanted = tuple(conditions), truths(conditions)
    for condition in conditions:
        others = tuple(other for other in kept if other is not condition)
        if others and np.array_equal(truths(others), wanted):
            kept = others
    return kept


def _rounded(
    condition: Condition, rule: Conjunction, fitted: _Margins, wanted: _Margins, decisive: Decisive
) -> Condition:
    """It has, at the wanted margins, round thresholds near those that it had at the fitted ones."""
    predicate, scale = condition.primitive.predicate, condition.scale
    values = predicate.sign * decisive(condition.primitive)
    others = _least_margin([each for each in rule.conditions if each is not condition], decisive)
    leeway = TUNING.rounding_leeway * min(fitted.alarm - fitted.clear or 1, 1) * scale
    by_margin: dict[float, float] = {}
    for old, new, stricter in zip(fitted, wanted, (leeway, -leeway), strict=True):
        if math.isfinite(old) and math.isfinite(new):
            exact = predicate.sign * predicate.threshold + old * scale
            by_margin.setdefault(
                new, _round_near(exact, stricter, np.where(others > old, values, np.nan))
            )
    if not by_margin:
        return condition
    if len(by_margin) == 2:
        scale = (by_margin[wanted.alarm] - by_margin[wanted.clear]) / (wanted.alarm - wanted.clear)
    margin, threshold = by_margin.popitem()
    predicate = replace(predicate, threshold=predicate.sign * (threshold - margin * scale))
    return Condition(replace(condition.primitive, predicate=predicate), scale)


def _round_near(number: float, leeway: float, values: Floats) -> float:
    """The roundest number from this one to `number + leeway` that hardly any value lies before."""
    above, power = np.sum(values > number), math.ceil(math.log10(abs(leeway)))
    for unit in np.outer(10.0 ** np.arange(power + 1, power - 4, -1), [1, 0.5]).ravel().tolist():
        near = (math.ceil if leeway > 0 else math.floor)(number / unit) * unit
        changed = abs(np.sum(values > near) - above)
        if abs(near - number) <= abs(leeway) and changed <= TUNING.rounding_change * above:
            return near
    return number
