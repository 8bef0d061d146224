from dataclasses import replace

import numpy as np

from evaluation import reports
from stl_predictor.data import Dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.evaluation.report import channels
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.model.older.rules import Rule, Rules


def test_a_sliding_models_windows_end_when_an_alarm_is_due_or_show_no_crossing():
    evaluation = reports.walk_evaluation()
    width, found = evaluation.models[0].steps, channels.stretches(replace(evaluation, deadline=1.0))
    assert [first + width - 1 for _, first in found[CROSSING]] == [12, 42, 62]
    assert {episode.truth[first:][:width].any() for episode, first in found[CLEAR]} == {False}


def test_a_drive_that_is_shorter_than_the_window_fills_its_end():
    model = reports.level_rule()
    dataset = Dataset(model.channels, model.period, (reports.walk("short", [5, 6], [0, 1]),))
    (stretch,) = channels.stretches(evaluate(model, dataset, jobs=1))[CROSSING]
    np.testing.assert_array_equal(channels.signal_of(model, stretch), [[np.nan, np.nan, 5, 6]])


def test_a_primitive_and_its_negation_count_as_one_with_all_their_rules():
    model = reports.level_rule()
    high, modest = model.primitives
    rules = (Rule((high,), 1.0), Rule((high, modest), 2.0), Rule((high.negation,), -4.0))
    assert channels.influences(replace(model, rules=Rules(0.0, rules))) == {high: 7, modest: 2}
