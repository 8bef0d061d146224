from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom
from sklearn.metrics import average_precision_score

from evaluation.reports import above_zero, constant_drives, walk_evaluation
from stl_predictor.data import Episode
from stl_predictor.evaluation.intervals import Resampling


def test_an_interval_is_the_binomial_one_and_copies_within_a_group_do_not_narrow_it():
    drives = {f"{number}": (1, -1 if number < 20 else 1) for number in range(100)}
    evaluation = constant_drives(above_zero(), drives)
    expected = pytest.approx(np.array(binom.interval(0.95, 100, 0.2)) / 100, abs=0.015)
    assert evaluation.summary()["intervals"]["mcr"] == expected
    grouped = [
        replace(o, episode=replace(o.episode, group=o.episode.name)) for o in evaluation.outcomes
    ]
    assert replace(evaluation, outcomes=grouped * 4).summary()["intervals"]["mcr"] == expected


def test_each_draw_is_the_score_of_the_drives_that_it_drew():
    rng, owners = np.random.default_rng(0), np.arange(300) % 6
    said = rng.random(300).round(2)
    truth = rng.random(300) < said
    resampling = Resampling([Episode(f"{number}", np.zeros((1, 1))) for number in range(6)])
    times = np.array([resampling.total(np.array([number])) for number in range(6)], int).T
    draws = resampling.average_precision(owners, said, truth), resampling.median(owners, said)
    for drawn, precision, median in list(zip(times, *draws, strict=True))[:10]:
        rows = np.repeat(np.arange(300), drawn[owners])
        assert precision == pytest.approx(average_precision_score(truth[rows], said[rows]))
        assert median == pytest.approx(np.median(said[rows]))


def test_one_drive_has_no_interval_and_alike_drives_have_one_of_no_width():
    evaluation = walk_evaluation()
    assert evaluation.summary()["intervals"] == {}
    summary = replace(evaluation, outcomes=evaluation.outcomes * 3).summary()
    assert {"in_time", "false_alarms_per_hour", "clear_in_crossings"} < set(summary["intervals"])
    for score in summary["intervals"]:
        assert summary["intervals"][score] == pytest.approx([summary[score]] * 2)
