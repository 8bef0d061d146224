import pytest
from hypothesis import given, settings

from formulas import PAST, cases, kleene
from stl_predictor.errors import FormulaError
from stl_predictor.logic import PastMonitor, parse, satisfies


@settings(max_examples=60)
@given(cases(operators=PAST, spare=9))
def test_each_step_follows_the_definitions(case):
    formula, signal = case
    monitor = PastMonitor(formula)
    for step, (x, y) in enumerate(zip(signal["x"], signal["y"], strict=True)):
        assert monitor.update({"x": x, "y": y}) == (kleene(formula, signal, step) == 1)
    assert satisfies(formula, signal, step=-1) == (kleene(formula, signal, 8) == 1)


def test_a_formula_that_looks_ahead_or_a_missing_value_is_refused():
    with pytest.raises(FormulaError, match="looks ahead"):
        PastMonitor(parse("O[0,3] F[0,1] (x > 0)"))
    with pytest.raises(FormulaError, match="no number for channel 'x'"):
        PastMonitor(parse("x > 0")).update({})
