from dataclasses import replace

import matplotlib
import numpy as np
import pytest

from evaluation import reports
from evaluation.reports import Page, above_zero, constant_drives, drives_for, random_evaluation
from models import METHODS, random_model
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import StlPredictorError
from stl_predictor.evaluation import Evaluation, evaluate
from stl_predictor.evaluation.report import channels, mistakes, page, scores, write_report
from stl_predictor.model import Predictor
from stl_predictor.model.description import ways_to_crossing
from stl_predictor.model.trees import CLEAR, CROSSING
from stl_predictor.model.vocabulary import Vocabulary


@pytest.fixture
def report(tmp_path):
    def write(evaluation):
        write_report(evaluation, tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return write


@pytest.mark.parametrize("method", METHODS)
def test_it_shows_every_formula_and_needs_no_other_file(report, method):
    evaluation = random_evaluation(method, count=2)
    (model,), found = evaluation.models, report(evaluation)
    for formula in model.formulas:
        assert str(formula) in found.text
    for rule in ways_to_crossing(model.stages[0].voters[0].tree, Vocabulary(model).narrator):
        assert rule in found.text
    assert "The misclassification rate against time" in found.pictures
    assert "Signals of rear gap by class" in found.pictures
    assert any("false alarms" in picture for picture in found.pictures) == model.sliding
    links = [a[key] for _, a in found.tags for key in ("src", "href") if key in a]
    assert all(link.startswith(("data:", "#")) for link in links)


def test_misjudged_drives_are_explained_with_missed_crossings_first(report):
    drives = {"right": (1, CROSSING), "jumpy": (2, CLEAR), "missed": (-3, CROSSING)}
    found = report(constant_drives(above_zero(), drives))
    timelines = [picture for picture in found.pictures if "timeline" in picture]
    assert timelines == ["The timeline of missed", "The timeline of jumpy"]
    assert "level fell to at most 0 between 0.5 s and 1.5 s (seen: -3)" in found.text
    assert "level stayed above 0 between 0.5 s and 1.5 s (seen: 2)" in found.text


def test_names_stay_text_whatever_the_users_matplotlib_settings(report):
    with matplotlib.rc_context({"text.usetex": True}):
        found = report(reports.awkward_evaluation())
    for name in (reports.AWKWARD_BAG, reports.AWKWARD_CHANNEL, reports.AWKWARD_UNIT):
        assert name in found.text
    assert not [tag for tag, a in found.tags if tag == "script" or a.get("id") == "injected"]


def test_cross_validation_says_whose_model_it_shows(report):
    first = constant_drives(above_zero(), {"a": (1, CROSSING)})
    second = constant_drives(above_zero(), {"b": (-1, CLEAR)})
    found = report(Evaluation(first.models + second.models, first.outcomes + second.outcomes, 1.0))
    assert "This is the first fold's model" in found.text
    assert "None was misjudged" in found.text


@pytest.mark.parametrize("method", ["staged", "sliding"])
def test_a_model_with_no_stage_on_one_class(report, method):
    model = replace(above_zero(method=method), stages=())
    found = report(constant_drives(model, {"only": (1, CLEAR)}))
    assert "model always says unknown" in found.text
    assert "all of one class" in found.text
    assert "no probability to check" in found.text


@pytest.mark.parametrize("method", METHODS)
def test_drives_of_one_step_and_drives_that_expire(report, method):
    model = above_zero(method=method)
    episodes = (
        Episode("blink", -np.ones((1, 1)), CROSSING),
        Episode("endless", -np.ones((1, 20_000)), CROSSING),
    )
    found = report(evaluate(model, Dataset(model.channels, model.period, episodes), jobs=1))
    assert {"The timeline of blink", "The timeline of endless"} <= set(found.pictures)
    assert ("the episode has expired" in found.text) != model.sliding


def test_it_says_what_it_has_no_room_for(report, monkeypatch):
    monkeypatch.setattr(page, "MOST_TIMELINES", 1)
    monkeypatch.setattr(page, "MOST_PRIMITIVES", 0)
    monkeypatch.setattr(channels, "MOST_CHANNELS", 0)
    found = report(constant_drives(above_zero(), {f"#{i}#": (1, CLEAR) for i in range(3000)}))
    assert "Not drawn: 2,999 more misjudged drives" in found.text
    assert "#500#" in found.text
    assert "#501#" not in found.text
    assert "Not drawn: 1 channel of less weight" in found.text
    assert "Not shown: 1 tree." in found.text


def test_a_report_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(StlPredictorError, match=f"{tmp_path}: cannot be written"):
        write_report(constant_drives(above_zero(), {"a": (1, CROSSING)}), tmp_path)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_explanations_are_those_of_a_predictor_that_saw_the_whole_drive(method, seed):
    model = random_model(method, seed)
    dataset = drives_for(model, 1, steps=60)
    episode = replace(dataset.episodes[0], stale=np.arange(60) % 7 == 0)
    (outcome,) = evaluate(model, replace(dataset, episodes=(episode,)), jobs=1).outcomes
    predictor = Predictor(model)
    for step, (row, stale) in enumerate(zip(episode.values.T, episode.stale, strict=True)):
        live, reported = predictor.update(row, stale), mistakes.prediction_at(outcome, step)
        assert (reported.label, reported.explanation) == (live.label, live.explanation)


def test_the_error_curve_averages_to_the_imcr():
    evaluation = random_evaluation("staged", count=20)
    _, error, _, running = scores.rates_over_time(evaluation.outcomes)
    summary = evaluation.summary()
    assert (error[1:].mean(), error[-1]) == pytest.approx((summary["imcr"], summary["mcr"]))
    assert (running == 1).all()


def test_calibration_leaves_out_the_steps_before_the_first_vote():
    drives = {"a": (1, CROSSING), "b": (1, CROSSING), "c": (1, CLEAR), "d": (-1, CLEAR)}
    said, happened, steps = scores.reliability(constant_drives(above_zero(), drives).outcomes)
    assert said == pytest.approx([0.119, 0.881], abs=1e-3)
    assert happened == pytest.approx([0, 2 / 3])
    assert steps.tolist() == [1, 3]


def test_a_sliding_models_windows_show_crossings_begin_or_show_none():
    evaluation = random_evaluation("sliding")
    width, found = evaluation.models[0].steps, channels.stretches(evaluation.outcomes)
    begin = [episode.truth[first:][:width].argmax() for episode, first in found[CROSSING]]
    assert begin == [width // 2] * 4
    assert {episode.truth[first:][:width].any() for episode, first in found[CLEAR]} == {False}
