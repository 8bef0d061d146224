"""Runs the manual's examples as they are written, page by page."""

import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from stl_predictor.learning import Options, train
from stl_predictor.model import save_model
from stl_predictor.scenario import simulate, simulate_dataset

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These need ROS, CARLA or the public data, or are what the make targets themselves run.
NOT_HERE = re.compile(r"^(ros2|make|pip|python -m|\./CarlaUE4)|--ros-args|/carla/", re.MULTILINE)
SAVED_AS = {"yaml": "options.yaml", "json": "example.json"}


def examples(page):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(kind, text) for kind, text in blocks if kind != "sh" or not NOT_HERE.search(text)]


# The tutorial needs ROS and bags of its own, so test/ros/test_tutorial.py runs it.
RUNNABLE = [
    page
    for page in PAGES
    if page.name != "tutorial.md" and {"sh", "python"} & {kind for kind, _ in examples(page)}
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        return reserved.getsockname()[1]


def run_shell(text):
    port = free_port()
    text = text.replace(":8786", f":{port}").replace(
        "dask scheduler", f"dask scheduler --port {port}"
    )
    servers = [line for line in text.splitlines() if line.startswith("dask ")]
    with ExitStack() as running:
        for line in servers:
            running.callback(running.enter_context(subprocess.Popen(shlex.split(line))).terminate)
            text = text.replace(line, "")
        subprocess.run(["sh", "-ec", text], check=True, timeout=600)


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    simulate(tmp_path / "drives", 20, seed=7)
    save_model(train(simulate_dataset(20, seed=7), Options(method="offline")), "model.json")
    for kind, text in examples(page):
        if kind in SAVED_AS:
            Path(SAVED_AS[kind]).write_text(text)
        elif kind == "python":
            subprocess.run([sys.executable, "-c", text], check=True, timeout=600)
        elif kind == "sh":
            run_shell(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            assert re.search(f"^#+ {anchor.replace('-', '[ -]')}$", file.read_text(), re.I | re.M)


def test_the_manual_names_every_learning_option():
    text = (ROOT / "docs" / "command_line.md").read_text()
    assert [name for name in vars(Options()) if f"--{name.replace('_', '-')}" not in text] == []
