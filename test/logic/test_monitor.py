import sys

import pytest
from hypothesis import given, settings

from formulas import cases, kleene
from stl_predictor.errors import FormulaError
from stl_predictor.logic import Monitor, parse, robustness, satisfies


def verdicts(formula, **signal):
    monitor = Monitor(formula)
    rows = zip(*signal.values(), strict=True)
    return [monitor.update(dict(zip(signal, row, strict=True))) for row in rows]


@settings(max_examples=150)
@given(cases())
def test_it_decides_exactly_when_the_prefix_does_and_as_the_definitions_do_in_the_end(case):
    formula, signal = case
    final, truth = satisfies(formula, signal), kleene(formula, signal)
    assert final == (truth == 1)
    assert robustness(formula, signal) * truth >= 0
    for step, verdict in enumerate(verdicts(formula, **signal)):
        prefix = {name: row[: step + 1] for name, row in signal.items()}
        assert verdict == {1: True, -1: False, 0: None}[kleene(formula, prefix)]
        assert verdict == final or (verdict is None and step < formula.horizon)


def test_a_repeated_subformula_is_false_from_the_first_sample():
    assert verdicts(parse("G[0,2] (x >= 0) & G[0,2] (x >= 0)"), x=[-3, 1, 1]) == [False] * 3


def test_a_short_prefix_is_undecided_unless_it_holds_a_witness():
    assert verdicts(parse("G[0,9] (x > 0)"), x=[1, 1]) == [None, None]
    assert verdicts(parse("F[1,9] (x > 0)"), x=[1, 0, 1]) == [None, None, True]


@pytest.mark.parametrize("sample", [{}, {"x": float("nan")}])
def test_a_missing_value_is_refused(sample):
    with pytest.raises(FormulaError, match="step 0 has no number for channel 'x'"):
        Monitor(parse("x > 0")).update(sample)


def test_the_work_per_sample_does_not_grow_with_the_window():
    def lines_per_sample(width):
        formula, lines = parse(f"G[0,{width}] F[0,{width}] (x > 0)"), []
        signal = [step % 3 for step in range(2 * width + 1)]
        before = sys.gettrace()
        sys.settrace(trace := lambda *_: lines.append(1) or trace)
        try:
            verdicts(formula, x=signal)
        finally:
            sys.settrace(before)
        return len(lines) / len(signal)

    assert lines_per_sample(2000) < 1.1 * lines_per_sample(20)
