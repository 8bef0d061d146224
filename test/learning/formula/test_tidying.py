import numpy as np
import pytest

from stl_predictor.learning.formula.tidying import tidied
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Thresholds
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula

LEVELS = Thresholds(0.4, 0.05)
SIGNAL = dict(zip("ab", np.random.default_rng(0).uniform(0, 60, (2, 4000)), strict=True))


def condition(channel, comparison, threshold, scale=3.137):
    predicate = Predicate(channel, comparison, threshold)
    return Condition(Primitive(True, 0, 0, predicate, past=True), scale)


def tidy(*rules):
    formula = ScaledFormula(tuple(Conjunction(rule[:-1], rule[-1]) for rule in rules), floor=-5)
    return formula, tidied(formula, LEVELS, lambda shape: SIGNAL[shape.predicate.channel])


def is_above(formula, level):
    odds = formula.odds_of_steps(
        [SIGNAL[c.primitive.predicate.channel] for c in formula.conditions]
    )
    return odds / (1 + odds) > level


@pytest.mark.parametrize("seed", range(10))
def test_thresholds_become_round_and_neither_answer_more_common(seed):
    rng = np.random.default_rng(seed)
    near, far = (condition(c, o, rng.uniform(20, 40), rng.uniform(2, 5)) for c, o in ("a<", "b>"))
    before, after = tidy((near, far, 2.0))
    for level, sign in ((LEVELS.crossing, -1), (LEVELS.clear, 1)):
        (margin,) = after.margins_for(level)
        assert all(each.at(margin).predicate.threshold % 0.5 == 0 for each in after.conditions)
        change = sign * (is_above(after, level).astype(int) - is_above(before, level))
        assert change.min() == 0
        assert change.sum() <= 0.11 * is_above(before, level).sum()


def test_a_condition_that_changes_no_answer_is_dropped():
    _, after = tidy((condition("a", "<", 20), condition("b", "<", 70), 2.0))
    assert [each.primitive.predicate.channel for each in after.conditions] == ["a"]


def test_a_rule_that_raises_no_alarm_of_its_own_only_holds_clear_back():
    _, after = tidy((condition("a", "<", 20), 2.0), (condition("a", "<", 19, scale=9), 0.0))
    assert np.isfinite(after.margins_for(LEVELS.crossing)).tolist() == [True, False]
    assert np.isfinite(after.margins_for(LEVELS.clear)).all()
