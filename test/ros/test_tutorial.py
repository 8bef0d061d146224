"""Runs docs/tutorial.md as it is written, from unlabelled bags to the node's answers."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ros import town_bags
from ros.launching import ROOT, launch
from ros.stack import DEADLINE, Client

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
COMMANDS = "".join(re.findall(r"^```sh\n(.*?)^```", TUTORIAL, re.M | re.S)).splitlines()


def write_what_the_user_brings():
    """Returns the steps of the unseen drive during which a pedestrian is on the road."""
    town_bags.write_map(Path("lanelet2_map.osm"))
    for number in range(8):
        town_bags.write_drive(
            Path(f"bags/drive_{number}"),
            cruise=8 + number / 2,
            busy_crosswalk=town_bags.CROSSWALKS[number % 2],
            stops_at_line=number % 4 < 2,
        )
    return town_bags.write_drive(
        Path("unseen/friday"), 9.7, town_bags.CROSSWALKS[1], stops_at_line=True
    )


def output_of(command):
    result = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=DEADLINE)
    assert result.returncode == 0, result.stderr
    return result.stderr + result.stdout


@pytest.mark.slow
def test_the_tutorial(stack, predicted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    walk = write_what_the_user_brings()
    *commands, launch_line = COMMANDS

    inspected, _, with_context, trained, explained, scored = map(output_of, commands)
    assert "labelled by hindsight" in inspected
    assert "Crossings: 8" in inspected
    assert "crosswalk_distance" in with_context
    assert "the method is sliding" in trained
    assert explained.startswith("It says crossing when the lead ")
    assert re.search(r"Crossings alarmed in time +100\.0%", scored)
    assert re.search(r"False alarms an hour +0\.00", scored)
    assert "1 timely alarm" in Path("report.html").read_text()

    name, settings = re.fullmatch(r"ros2 launch stl_predictor (\S+) (.*)", launch_line).groups()
    arguments = dict(setting.split(":=") for setting in settings.split())
    client = Client(stack, inputs=())
    _, player = launch(stack, name, client.connect, **arguments)
    assert stack.status(player) == 0
    rows = client.rows(town_bags.STEPS)
    assert rows == predicted(arguments["model"], arguments["bag"])
    alarms = [step for step, answer, _ in rows if answer == "crossing"]
    assert alarms[0] in walk
    assert all(answer == "clear" for _, answer, _ in rows[1 : walk.start])
