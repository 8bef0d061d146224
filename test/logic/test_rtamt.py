import pytest
from hypothesis import given, settings

from formulas import PAST, cases
from stl_predictor.logic import Or, Predicate, robustness, to_rtamt
from stl_predictor.logic.rtamt import rtamt_names

rtamt = pytest.importorskip("rtamt")


def rtamt_trace(formula, signal):
    names = rtamt_names(signal)
    specification = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in names.values():
        specification.declare_var(name, "float")
    specification.spec = to_rtamt(formula, names)
    specification.parse()
    steps = list(range(len(next(iter(signal.values())))))
    trace = specification.evaluate({"time": steps} | {names[c]: signal[c] for c in signal})
    return [value for _, value in trace]


@settings(max_examples=40)
@given(cases(constants=False))
def test_robustness_equals_rtamts_on_the_exported_formula(case):
    assert [robustness(*case, step) for step in (0, 1)] == rtamt_trace(*case)[:2]


@settings(max_examples=40)
@given(cases(constants=False, operators=PAST, spare=9))
def test_past_formulas_equal_rtamts_at_every_step(case):
    formula, signal = case
    assert [robustness(formula, signal, step) for step in range(9)] == rtamt_trace(formula, signal)


def test_awkward_names_and_numbers_survive_the_export():
    names = ["rear gap", "rear_gap", "always", "s", "2x", "G", "é", "time", "out"]
    formula = Or(tuple(Predicate(name, ">", -1e-7 * i) for i, name in enumerate(names)))
    signal = {name: [float(i), 0.0] for i, name in enumerate(names)}
    assert len(set(rtamt_names(names).values())) == len(names)
    assert rtamt_trace(formula, signal)[0] == robustness(formula, signal)
