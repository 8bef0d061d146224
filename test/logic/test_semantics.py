import numpy as np
import pytest

from stl_predictor.errors import FormulaError
from stl_predictor.logic import parse, robustness, satisfies


def test_a_repeated_subformula():
    assert robustness(parse("G[0,2] (x >= 0) & G[0,2] (x >= 0)"), {"x": [-3, 1, 1]}) == -3


def test_unequal_horizons():
    formula = parse("G[0,2] (x >= 0) & G[0,1] (y >= 0)")
    assert robustness(formula, {"x": [5, 5, 5], "y": [5, 5, -1]}) == 5


def test_strictness_decides_at_equality():
    assert not satisfies(parse("x < 1"), {"x": [1]})
    assert satisfies(parse("x >= 1"), {"x": [1]})


def test_evaluating_twice_gives_the_same_and_leaves_the_input():
    formula, signal = parse("!F[0,2] G[0,1] (x > 1)"), {"x": np.array([3.0, 2, 0, 5])}
    assert [robustness(formula, signal) for _ in range(2)] == [-1, -1]
    assert signal["x"].tolist() == [3, 2, 0, 5]


@pytest.mark.parametrize(
    ("signal", "cause"),
    [({"y": [1, 2]}, "no channel 'x'"), ({"x": [1]}, "at least 2"), ({"x": [1, np.nan]}, "NaN")],
)
def test_a_signal_that_cannot_decide_is_refused(signal, cause):
    with pytest.raises(FormulaError, match=cause):
        satisfies(parse("G[0,1] (x > 0)"), signal)
