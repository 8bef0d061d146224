"""Runs the manual's examples as they are written, page by page."""

import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import pytest

from stl_predictor.cli.main import COMMANDS, main
from stl_predictor.learning import Options, train
from stl_predictor.learning.options import DEFAULTS, USUAL_FALSE_ALARMS
from stl_predictor.model import save_model
from stl_predictor.scenario import simulate, simulate_dataset

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND_LINE = (ROOT / "docs" / "command_line.md").read_text()
# These install, need ROS, CARLA or the public data, or are what the make targets themselves run.
NOT_HERE = re.compile(
    r"^(ros2|make|python -m|\./CarlaUE4)|(apt|pip|rosdep) install|--ros-args|/carla/", re.MULTILINE
)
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


@pytest.mark.slow
def test_the_benchmarks_still_import():
    modules = {file.stem for file in (ROOT / "benchmarks").glob("*.py")}
    need_more = {"picture", "lists"}  # A browser, and the message packages of `make test-lists`.
    names = ", ".join(f"benchmarks.{name}" for name in modules - need_more)
    subprocess.run([sys.executable, "-c", f"import {names}"], check=True, cwd=ROOT)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            assert re.search(f"^#+ {anchor.replace('-', '[ -]')}$", file.read_text(), re.I | re.M)


def test_the_readme_quotes_the_pretrained_model(capsys):
    quoted = re.search(r"explain sumo`:\n\n```text\n(.*?)```", PAGES[0].read_text(), re.S)[1]
    main(["explain", "sumo"])
    assert capsys.readouterr().out.startswith(quoted)


def test_the_manual_names_every_learning_option():
    flags = [f"--{name.replace('_', '-')}" for name in vars(Options())]
    assert [flag for flag in flags if flag not in COMMAND_LINE] == []


def test_the_manual_names_every_command():
    assert [name for name in COMMANDS if f"| `{name} " not in COMMAND_LINE] == []


@pytest.mark.parametrize("package", ["logic", "signals", "model", "data", "learning", "evaluation"])
def test_the_manual_names_all_that_is_public(package):
    row = re.search(rf"^\| `{package}` .*", (ROOT / "docs" / "python_api.md").read_text(), re.M)[0]
    public = import_module(f"stl_predictor.{package}").__all__
    assert [name for name in public if f"`{name}`" not in row] == []


@pytest.mark.parametrize("method", DEFAULTS)
def test_the_table_of_defaults_is_true(method):
    table = re.search(r"^\| Option \| `rules`.*?\n\n", COMMAND_LINE, re.M | re.S)[0]
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.strip().splitlines())
    column, switches = header.index(f"`{method}`"), {"on": True, "off": False}
    stated = {}
    for row in rows:
        name, cell = re.match(r"`--([\w-]+)", row[0])[1].replace("-", "_"), row[column]
        if cell != "\N{EN DASH}":
            stated[name] = switches[cell] if cell in switches else float(cell.replace(",", ""))
    defaults = dict(DEFAULTS[method])
    if "false_alarms" in defaults:
        defaults["false_alarms"] = USUAL_FALSE_ALARMS
    assert stated == defaults
