import numpy as np
import pytest
from scipy.optimize import minimize

from stl_predictor.learning.formula.candidates import Candidate
from stl_predictor.learning.formula.draft import Draft, Term
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.fitting import Fit
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive

RNG = np.random.default_rng(0)
SIGNAL = {"a": RNG.normal(20, 8, 1500), "b": RNG.normal(0, 0.1, 1500), "c": RNG.normal(size=1500)}
SIGNAL["c"][::7] = np.nan
HOLDS = ((SIGNAL["a"] < 18) & (SIGNAL["b"] > 0)) | (SIGNAL["c"] > 1.2)
EXAMPLES = Examples.measured(
    [
        Candidate(Primitive(True, 0, 0, Predicate(channel, comparison, 0), past=True), price=0)
        for channel, comparison in zip("abc", "<>>", strict=True)
    ],
    lambda shape: SIGNAL[shape.predicate.channel],
    RNG.random(1500) < np.where(HOLDS, 0.8, 0.05),
    np.ones(1500),
)
START = Draft((Term(0, 0, 2, 0), Term(0, 1, 2, 0), Term(1, 2, 2, -1)), (0.0, 0.0), -2.0)


def test_the_fit_reaches_the_least_loss_that_scipy_finds_and_the_true_thresholds():
    ours = Fit(START, EXAMPLES).improved(60)
    theirs = minimize(lambda x: Fit(START.with_parameters(x), EXAMPLES).penalised, START.parameters)
    assert ours.penalised == pytest.approx(theirs.fun, rel=2e-3)
    a, b, c = ours.draft.formula(EXAMPLES.columns).conditions
    assert a.primitive.predicate.threshold == pytest.approx(18, abs=0.5)
    assert b.primitive.predicate.threshold == pytest.approx(0, abs=0.01)
    assert c.primitive.predicate.threshold == pytest.approx(1.2, abs=0.1)


def test_the_softened_draft_tends_to_the_formula_that_the_node_runs():
    exact = START.formula(EXAMPLES.columns).odds_of_steps(list(SIGNAL.values()))
    assert Fit(START, EXAMPLES, softness=0.06).odds == pytest.approx(exact, rel=0.05)
