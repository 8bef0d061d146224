from dataclasses import replace

import matplotlib
import numpy as np
import pytest

from evaluation import reports
from evaluation.reports import Page, above_zero, constant_drives, random_evaluation
from models import SHAPES
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import StlPredictorError
from stl_predictor.evaluation import Evaluation, evaluate
from stl_predictor.evaluation.report import channels, drawing, gallery, page, write_report
from stl_predictor.evaluation.report.events import prediction_at
from stl_predictor.model import Thresholds
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.words.description import describe, ways_to_crossing
from stl_predictor.model.words.vocabulary import Vocabulary


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Rendering the pictures takes most of the time, so it is left out unless it is asked for."""

    def write(evaluation, rendered=False):
        if not rendered:
            monkeypatch.setattr(drawing, "picture_of", lambda _: drawing.Picture("data:,", 1, 1))
        write_report(evaluation, tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return write


# The other methods' trees are drawn as those of staged are.
@pytest.mark.parametrize("shape", sorted(set(SHAPES) - {"offline", "incremental"}))
def test_it_shows_every_formula_and_needs_no_other_file(report, shape):
    evaluation = random_evaluation(shape, count=2)
    (model,), found = evaluation.models, report(evaluation, rendered=shape == "sliding formula")
    for formula in model.formulas:
        assert str(formula) in found.text
    for stage in model.stages:
        for way in ways_to_crossing(stage.voters[0].tree, Vocabulary(model)):
            assert way in found.text
    assert "Signals of elapsed by class" not in found.pictures
    assert "The misclassification rate against time" in found.pictures
    assert "Signals of rear gap by class" in found.pictures
    assert any("false alarms" in picture for picture in found.pictures) == model.sliding
    links = [a[key] for _, a in found.tags for key in ("src", "href") if key in a]
    assert all(link.startswith(("data:", "#")) for link in links)


def test_rules_are_shown_as_explain_prints_them(report):
    evaluation = reports.walk_evaluation()
    assert " ".join(describe(evaluation.models[0]).split()) in report(evaluation).text


def test_a_formula_is_shown_with_each_conditions_margin_at_each_alarm_and_miss(report):
    found = report(reports.walk_evaluation(reports.level_formula()))
    for line in describe(reports.level_formula()).splitlines():
        assert line.strip() in found.text
    assert "level > 0.5 & H[0s,1.5s] (level < 9)" in found.text
    assert "level > 0.5 -0.5 H[0s,1.5s] (level < 9) +9 25 s 35 s walk at 30 s" in found.text
    assert [tag for tag, _ in found.tags].count("polyline") == 4 * 2


def test_a_sliding_models_scores_lead_with_the_share_in_time(report):
    text = report(reports.walk_evaluation()).text
    assert "3 crossings and 1 false alarm in 0.0139 hours" in text
    assert "Crossings alarmed in time33.3% False alarms an hour72.00" in text
    assert text.index("Other time answered clear") < text.index("Crossings alarmed, against")
    assert "On aboveReleased belowIn timeDetectedFalse an hour" in text
    assert "0.4641" in text
    assert "0.178 33.3% 66.7%72.00" in text


def test_a_lead_counts_once_and_crossings_under_way_stand_apart(report):
    (seen,) = reports.walk_evaluation().outcomes
    followers = [replace(seen.episode, name=name, lead="1", group="site") for name in "abc"]
    episodes = (*followers, reports.walk("latecomer", [0] * 4, [1] * 4))
    model = seen.model
    found = report(evaluate(model, Dataset(model.channels, model.period, episodes), jobs=1))
    assert "3 crossings and 1 false alarm in 0.0144 hours of 4 drives" in found.text
    assert "Counted apart: 1 crossing already under way" in found.text
    assert found.views[4:] == ["The under-way crossing at 0 s of latecomer, from above"]
    assert [picture for picture in found.pictures if "timeline" in picture] == ["The timeline of a"]
    assert "A range is a 95% interval" in found.text


def test_each_alarm_and_each_miss_is_shown_from_above_with_its_sentence(report):
    evaluation = reports.walk_evaluation()
    found = report(evaluation)
    assert found.views == [
        "The missed crossing at 30 s of walk, from above",
        "The false alarm at 45 s of walk, from above",
        "The late alarm at 23 s of walk, from above",
        "The timely alarm at 5.5 s of walk, from above",
    ]
    assert f"crossing {prediction_at(evaluation.outcomes[0], 46).explanation} walk at" in found.text
    assert "walk at 23 s, 3 s after the crossing began" in found.text
    assert len([a for _, a in found.tags if a.get("class") == "pedestrian" and "r" in a]) == 1


def test_without_poses_an_event_has_its_sentence_and_no_view(report, monkeypatch):
    monkeypatch.setattr(gallery, "MOST_VIEWS", 2)
    evaluation = reports.walk_evaluation()
    (seen,) = evaluation.outcomes
    unseen = replace(seen, episode=replace(seen.episode, overhead=None))
    found = report(replace(evaluation, outcomes=(seen,) * 3 + (unseen,) * 3))
    assert len(found.views) == 4
    assert found.text.count("walk at 23 s, 3 s after") == 2
    assert "Not drawn: 4 late alarms. Those shown" in found.text
    assert "A view from above needs" in found.text


def test_many_drives_shorter_than_the_window_make_a_small_page(report, monkeypatch):
    monkeypatch.setattr(page, "MOST_TIMELINES", 1)
    model = reports.level_rule()
    episodes = tuple(
        reports.walk(f"#{i}", [i % 4 == 0, i % 2, i % 2], [0, i % 3, i % 3]) for i in range(600)
    )
    found = report(evaluate(model, Dataset(model.channels, model.period, episodes), jobs=1))
    assert "400 crossings and 150 false alarms" in found.text
    assert len(found.views) == 3 * gallery.MOST_VIEWS
    assert found.size < 1_000_000


def test_misjudged_drives_are_explained_with_missed_crossings_first(report):
    drives = {"right": (1, CROSSING), "jumpy": (2, CLEAR), "missed": (-3, CROSSING)}
    found = report(constant_drives(above_zero(), drives))
    timelines = [picture for picture in found.pictures if "timeline" in picture]
    assert timelines == ["The timeline of missed", "The timeline of jumpy"]
    assert "level was at or below 0 at some moment from 0.5 s to 1.5 s (seen: -3)" in found.text
    assert "level was above 0 all the time from 0.5 s to 1.5 s (seen: 2)" in found.text


@pytest.mark.parametrize("with_rules", [False, True])
def test_names_stay_text_whatever_the_users_matplotlib_settings(report, with_rules):
    with matplotlib.rc_context({"text.usetex": True}):
        found = report(reports.awkward_evaluation(with_rules), rendered=not with_rules)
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
@pytest.mark.parametrize("rules", [None, Rules(0.0, ())])
def test_a_model_with_no_primitive_on_one_class(report, method, rules):
    model = replace(above_zero(method=method), stages=(), rules=rules, thresholds=Thresholds(1, 0))
    found = report(constant_drives(model, {"only": (1, CLEAR)}))
    assert "model always says unknown" in found.text
    assert "all of one class" in found.text
    assert "no probability to check" in found.text


@pytest.mark.parametrize("method", ["staged", "sliding"])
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
    found = report(constant_drives(above_zero(), {f"#{i}#": (1, CLEAR) for i in range(1100)}))
    assert "Not drawn: 1,099 more misjudged drives" in found.text
    assert "#500#" in found.text
    assert "#501#" not in found.text
    assert "Not drawn: 1 channel of less weight" in found.text
    assert "Not shown: 1 tree." in found.text


def test_a_report_that_cannot_be_written_is_named(report, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(StlPredictorError, match=r"report\.html: cannot be written"):
        report(constant_drives(above_zero(), {"a": (1, CROSSING)}))
