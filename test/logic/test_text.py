import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formulas import formulas
from stl_predictor.errors import FormulaError
from stl_predictor.logic import Always, And, Eventually, Or, Predicate, parse
from stl_predictor.logic.formulas import in_seconds

NAMES = st.text() | st.sampled_from(["G", "F", "true", "false", "Gap", "truer", "x\n", "_"])


@settings(max_examples=50)
@given(formulas(NAMES, st.floats(allow_nan=False, allow_infinity=False)))
def test_printing_and_parsing_round_trip(formula):
    assert parse(str(formula)) == formula


def test_and_binds_tighter_than_or_and_temporal_tighter_still():
    x, y = Predicate("x", ">", 1), Predicate("y", "<=", -2e-5)
    assert parse("x>1 | G[0,2] y<=-2e-5 & !x>1") == Or((x, And((Always(0, 2, y), ~x))))
    assert x & y != x | y


def test_the_papers_horizons():
    assert parse("G[3,6] (s3 < 1)").horizon == 6
    assert parse("F[3,10] G[0,2] (s2 > 4)").horizon == 12
    assert str(Eventually(3, 10, Predicate("a b", ">", 4.0))) == 'F[3,10] ("a b" > 4)'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends too early"),
        ("G[0,2] (x > 1", "ends too early"),
        ("x = 1", "character 3"),
        ("G[3,2] (x > 1)", "forwards"),
        ("x > 1e999", "not finite"),
        ('"\\q" > 1', "quoted name"),
        ("!" * 5000 + "x > 1", "nests deeper"),
        (" " * 2_000_000, "longer than"),
    ],
    ids=lambda value: value[:15],
)
def test_bad_text_is_refused_with_the_cause(text, cause):
    with pytest.raises(FormulaError, match=cause):
        parse(text)


def test_fuzzed_text_raises_only_formula_errors():
    rng, outcomes = random.Random(0), set()
    pieces = [*'GF[](),&|!<>="\\-.e 0\n\0é', "9" * 30, "true", "1e400", "\\ud800"]
    for _ in range(1500):
        text = list('G[0,12] (x >= 1.5) & !(F[1,2] ("a\\"b" < -3e2) | true)')
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        try:
            formula = parse("".join(text))
        except FormulaError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert parse(str(formula)) == formula
    assert outcomes == {"read", "refused"}


@settings(max_examples=30)
@given(formulas(names=st.sampled_from(["H", "O", "a[1,2]", "x"])))
def test_windows_in_seconds_read_back_given_the_period(formula):
    assert parse(in_seconds(formula, 1 / 30), period=33_333_333) == formula


def test_windows_are_shown_in_seconds():
    formula = parse("H[0,30] (x < 2) & O[0,inf] (H > 1)")
    assert in_seconds(formula, 0.05) == "H[0s,1.5s] (x < 2) & O[0s,inf] (H > 1)"


@pytest.mark.parametrize(
    ("text", "period", "cause"),
    [
        ("H[0s,1s] (x > 0)", None, "needs the period"),
        ("H[0s,0.25s] (x > 0)", 10**8, "no whole number of steps"),
        ("G[0,inf] (x > 0)", None, "only H and O"),
    ],
)
def test_a_window_that_fits_no_steps_is_refused(text, period, cause):
    with pytest.raises(FormulaError, match=cause):
        parse(text, period)
