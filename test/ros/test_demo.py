import os
import re
import subprocess
import sys

import pytest

from stl_predictor.cli import demo
from stl_predictor.evaluation import report
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.ros.domain import private_domain
from stl_predictor.scenario import simulate_dataset
from stl_predictor.scenario.world import PERIOD
from stl_predictor.signals.scene.context import context_channels


def stopping_model():
    """Says crossing while the lead will come to rest just before a crosswalk."""
    near = [
        ("stop_margin", ">", -5.0),
        ("stop_margin", "<", 12.0),
        ("crosswalk_distance", ">", 1.0),
    ]
    tests = (Primitive(True, 0, 0, Predicate(*test), past=True) for test in near)
    rule = Conjunction(tuple(Condition(test, 0.1) for test in tests), ceiling=30.0)
    channels = context_channels(has_map=True, has_object_list=False)
    return Model("sliding", channels, PERIOD, 2, formula=ScaledFormula((rule,), floor=-30.0))


def test_both_nodes_and_the_offline_replay_tell_the_same_story(cli, tmp_path, monkeypatch):
    """The learning and the hours are left out here. The slow test and `make demo` run them."""
    seed, seconds = 51, 75  # A drive whose story comes early.
    drives = simulate_dataset(1, seed, seconds, context=True)
    monkeypatch.setattr(demo, "UNSEEN_SEED", seed)
    monkeypatch.setattr(demo, "town_drives", lambda _: drives)
    monkeypatch.setattr(demo, "_SPEED", 25)
    monkeypatch.setattr(demo, "learn", stopping_model)
    monkeypatch.setattr(report, "write_report", lambda *_: None)

    live = cli("demo", "--out", tmp_path / "my: demo #1").out
    monkeypatch.setitem(sys.modules, "stl_predictor.ros.harness", None)
    offline = cli("demo", "--out", tmp_path / "offline").out

    assert "over DDS" in live
    assert "offline replay" in offline
    story, offline_story = (re.search(r"The lead stops.*easy", t, re.S)[0] for t in (live, offline))
    assert story == offline_story
    assert "stop_margin > -5 & stop_margin < 12 & crosswalk_distance > 1" in live
    assert re.search(r'The alarm comes .*\n +crossing: "The lead .* the crosswalk', story)
    log = (tmp_path / "my: demo #1" / "nodes.log").read_text()
    assert "[relative_state]" in log
    assert "[stl_predictor]: crossing" in log


def test_it_never_writes_into_a_folder_that_is_in_use(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for out, cause in ((tmp_path, "is not empty"), (tmp_path / "notes.txt", "cannot be made")):
        result = cli("demo", "--out", out)
        assert result.status == 2
        assert f"{out}: {cause}" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_private_domains_differ_and_leave_the_environment_as_it_was():
    before = dict(os.environ)
    with private_domain():
        first = os.environ["ROS_DOMAIN_ID"]
        with private_domain():
            assert os.environ["ROS_DOMAIN_ID"] not in (first, "0")
            assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert dict(os.environ) == before


@pytest.mark.slow
def test_the_whole_demo_runs_beside_an_earlier_one(tmp_path):
    (tmp_path / "demo" / "run1").mkdir(parents=True)
    command = [sys.executable, "-m", "stl_predictor", "demo"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    story = [
        "It says crossing when",
        "stop_margin >",
        "over DDS",
        "nobody is crossing. No alarm.",
        "steps out",
        "later, in time",
        "an hour",
    ]
    assert re.search(".*".join(map(re.escape, story)), result.stdout, re.DOTALL)
    assert "false alarm." not in result.stdout
    assert len(result.stdout.splitlines()) < 60
    assert not result.stderr
    assert 'class="pedestrian" r=' in (tmp_path / "demo" / "run2" / "report.html").read_text()
    assert not any((tmp_path / "demo" / "run1").iterdir())
