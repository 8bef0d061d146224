import numpy as np
import pytest

from evaluation import reports
from models import random_model
from stl_predictor.evaluation import evaluate
from stl_predictor.evaluation.report.margins import margins_at
from stl_predictor.model import Predictor


def test_the_margins_of_a_case_worked_by_hand():
    (outcome,) = reports.walk_evaluation(reports.level_formula()).outcomes
    shown, [[high, modest]], crossings = margins_at(outcome, 46)
    assert (shown, crossings) == (range(36, 57), [[4, 14]])
    assert (high.margin, modest.margin) == pytest.approx((0.5, 8), abs=1e-3)
    assert high.points == [[step, 20 if 10 <= step < 14 else -20] for step in range(21)]
    early = margins_at(outcome, 1).rules[0][1]
    assert np.isnan(early.margin)
    assert early.points[0][0] == 3


@pytest.mark.parametrize("shape", ["formula", "sliding formula"])
def test_a_rules_margins_are_all_positive_just_where_the_nodes_robustness_is(shape):
    signs = set()
    for seed in range(8):
        model = random_model(shape, seed)
        drives = reports.drives_for(model, 1, steps=50 if model.sliding else model.steps)
        (outcome,), predictor = evaluate(model, drives, jobs=1).outcomes, Predictor(model)
        for step, row in enumerate(outcome.episode.values.T):
            robustness, margins = predictor.update(row).robustness, margins_at(outcome, step)
            rules = margins.rules if margins else []
            holds = any(all(trace.margin > 0 for trace in rule) for rule in rules)
            assert holds == (robustness > 0)
            signs.add(holds)
    assert signs == {True, False}
