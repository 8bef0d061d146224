import os
import re
import subprocess
import sys

import pytest

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, save_model
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.ros.domain import private_domain
from stl_predictor.scenario.world import PERIOD
from stl_predictor.signals.scene.context import context_channels

# The learning is left out here; the slow test and `make demo` run it.
SHOW_THE_STORY = """
import sys
from pathlib import Path
from stl_predictor.cli import demo
model, *blocked = sys.argv[1:]
sys.modules.update(dict.fromkeys(blocked))
unseen = demo.town_drives(demo.UNSEEN_SEED)
story = demo.find_story(unseen)
out = Path("offline" if blocked else "live")
out.mkdir()
demo.show(story, unseen.episodes[story.drive], Path(model), demo.record(story, out))
"""


def stopping_model():
    """Says crossing while the lead will come to rest just before a crosswalk."""
    near = [Predicate("stop_margin", ">", -5.0), Predicate("stop_margin", "<", 12.0)]
    near.append(Predicate("crosswalk_distance", ">", 1.0))
    rule = Rule(tuple(Primitive(True, 0, 0, test, past=True) for test in near), 6.0)
    channels = context_channels(has_map=True, has_object_list=False)
    return Model("sliding", channels, PERIOD, 2, rules=Rules(-3.0, (rule,)))


def test_both_nodes_and_the_offline_replay_tell_the_same_story(stack, tmp_path):
    model = tmp_path / "my: model #1.json"
    save_model(stopping_model(), model)
    live, offline = (stack.python("-c", SHOW_THE_STORY, model, *no) for no in ([], ["rclpy"]))
    assert (stack.status(live), stack.status(offline)) == (0, 0)
    over_dds, story = live.log.read_text().split("\n\n")
    excuse, offline_story = offline.log.read_text().split("\n\n")
    assert "over DDS" in over_dds
    assert "offline replay" in excuse
    assert story == offline_story
    assert re.search(r'The alarm comes .*\n +crossing: "The lead .* the crosswalk', story)
    log = (tmp_path / "live" / "nodes.log").read_text()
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
    story = ["over DDS", "nobody is crossing. No alarm.", "steps out", "later, in time", "an hour"]
    assert re.search(".*".join(map(re.escape, story)), result.stdout, re.DOTALL)
    assert "false alarm." not in result.stdout
    assert len(result.stdout.splitlines()) < 60
    assert not result.stderr
    assert 'class="pedestrian" r=' in (tmp_path / "demo" / "run2" / "report.html").read_text()
    assert not any((tmp_path / "demo" / "run1").iterdir())
