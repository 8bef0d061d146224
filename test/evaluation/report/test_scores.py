import pytest

from evaluation.reports import above_zero, constant_drives, random_evaluation, walk_evaluation
from stl_predictor.evaluation.report import scores
from stl_predictor.model.labels import CLEAR, CROSSING


@pytest.mark.parametrize("shape", ["staged", "rules"])
def test_the_error_curve_averages_to_the_imcr(shape):
    evaluation = random_evaluation(shape, count=20)
    _, error, _, running = scores.rates_over_time(evaluation.outcomes)
    summary = evaluation.summary()
    assert (error[1:].mean(), error[-1]) == pytest.approx((summary["imcr"], summary["mcr"]))
    assert (running == 1).all()


def test_calibration_leaves_out_the_steps_before_the_first_vote():
    drives = {"a": (1, CROSSING), "b": (1, CROSSING), "c": (1, CLEAR), "d": (-1, CLEAR)}
    outcomes = constant_drives(above_zero(), drives).outcomes
    said, happened, steps = scores.reliability(*scores.voted_steps(outcomes, None))
    assert said == pytest.approx([0.119, 0.881], abs=1e-3)
    assert happened == pytest.approx([0, 2 / 3])
    assert steps.tolist() == [1, 3]


def test_a_missed_crossing_keeps_the_curve_of_delays_from_reaching_the_top():
    delays, shares = scores.alarmed_by_delay(walk_evaluation().alarm_scores)
    assert delays.tolist() == [0.5, 3.0]
    assert shares == pytest.approx([1 / 3, 2 / 3])
