from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from evaluation import reports
from evaluation.reports import above_zero, constant_drives, drives_for
from models import SHAPES, random_model
from stl_predictor.evaluation import evaluate
from stl_predictor.evaluation.report.events import Verdict, events_of, prediction_at
from stl_predictor.model import Predictor
from stl_predictor.model.labels import CLEAR, CROSSING


@pytest.mark.parametrize(("deadline", "second"), [(2.9, Verdict.LATE), (3.0, Verdict.IN_TIME)])
def test_each_crossing_and_each_false_alarm_is_an_event(deadline, second):
    evaluation = replace(reports.walk_evaluation(), deadline=deadline)
    assert [event[1:] for event in events_of(evaluation)] == [
        (11, Verdict.IN_TIME, 0.5),
        (46, second, 3.0),
        (60, Verdict.MISSED, None),
        (90, Verdict.FALSE, None),
    ]


def test_an_episodes_alarm_has_no_delay_and_its_miss_is_at_its_end():
    drives = {"a": (1, CROSSING), "b": (1, CLEAR), "c": (-1, CROSSING), "d": (-1, CLEAR)}
    events = events_of(constant_drives(above_zero(), drives))
    assert [(event.outcome.episode.name, *event[1:]) for event in events] == [
        ("a", 3, Verdict.RIGHT, None),
        ("b", 3, Verdict.FALSE, None),
        ("c", 3, Verdict.MISSED, None),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_an_episodic_models_misses_are_those_of_its_confusion_matrix(seed):
    model = random_model("rules", seed)
    evaluation = evaluate(model, drives_for(model, 40), jobs=1)
    counts = Counter(event.verdict for event in events_of(evaluation))
    assert counts[Verdict.MISSED] == 20 - evaluation.summary()["confusion"]["crossing"]["crossing"]


@pytest.mark.parametrize("shape", ["sliding", "sliding formula"])
@pytest.mark.parametrize("seed", range(4))
def test_the_events_add_up_to_the_scores(shape, seed):
    model = random_model(shape, seed)
    evaluation = evaluate(model, drives_for(model, 6, steps=200), jobs=1, deadline=0.5)
    counts = Counter(event.verdict for event in events_of(evaluation))
    summary = evaluation.summary()
    assert counts[Verdict.FALSE] == summary["false_alarms"]
    assert counts[Verdict.IN_TIME] / summary["crossings"] == summary["in_time"]
    assert 1 - counts[Verdict.MISSED] / summary["crossings"] == pytest.approx(summary["detected"])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(2))
def test_explanations_are_those_of_a_predictor_that_saw_the_whole_drive(shape, seed):
    model = random_model(shape, seed)
    dataset = drives_for(model, 1, steps=60)
    episode = replace(dataset.episodes[0], stale=np.arange(60) % 7 == 0)
    (outcome,) = evaluate(model, replace(dataset, episodes=(episode,)), jobs=1).outcomes
    predictor = Predictor(model)
    for step, (row, stale) in enumerate(zip(episode.values.T, episode.stale, strict=True)):
        live, reported = predictor.update(row, stale), prediction_at(outcome, step)
        assert (reported.label, reported.explanation) == (live.label, live.explanation)
        assert reported.formula == live.formula
