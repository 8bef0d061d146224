"""Builds the package with colcon, and uses only what that installs.

`make test-humble` and `make test-jazzy` run this on the libraries of each distribution.
"""

import csv
import itertools
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest
from nav_msgs.msg import Odometry

from ros.inputs import at, closing_model, header
from ros.stack import DEADLINE, DEPTH, Client, Stack
from stl_predictor.model import save_model
from stl_predictor.model.labels import NAMES
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.process import ros_context

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]
CAR_ENVIRONMENT = Path(sys.prefix, "car")
# Neither the checkout nor the libraries of the Python that runs these tests may leak in.
NOT_INHERITED = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS", "AMENT_")
# Every module is still collected, so one that needs a development package fails here.
SOME_TESTS = "test_monitor or test_steps or test_launch"


class Workspace:
    """A colcon workspace, built by one Python environment."""

    def __init__(self, folder, environment):
        self.folder, self.tools = folder, Path(environment, "bin")
        self.prefix = folder / "install/stl_predictor"
        clutter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo")
        shutil.copytree(CHECKOUT, folder / "src/stl_predictor", ignore=clutter)
        subprocess.run([self.tools / "colcon", "build"], check=True, **self._settings())

    def _settings(self):
        kept = {
            name: text for name, text in os.environ.items() if not name.startswith(NOT_INHERITED)
        }
        return {"cwd": self.folder, "env": kept}

    def _sourced(self, *command):
        return ["bash", "-c", '. install/setup.bash && exec "$@"', "bash", *map(str, command)]

    def executable(self, name):
        """Where `ros2 run` and `ros2 launch` look for it."""
        return self.prefix / "lib/stl_predictor" / name

    def attempt(self, *command):
        sourced = self._sourced(*command)
        return subprocess.run(sourced, capture_output=True, text=True, **self._settings())

    def run(self, *command):
        result = self.attempt(*command)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def cli(self, *arguments):
        return self.run(self.executable("stl-predictor"), *arguments)

    @contextmanager
    def running(self, name, *arguments):
        command = self._sourced(self.executable(name), *arguments)
        with subprocess.Popen(command, **self._settings()) as process:
            try:
                yield
            finally:
                process.terminate()


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("workspace"), sys.prefix)
    workspace.cli("simulate", "--episodes", 40, "--seed", 0, "--jobs", 2, "--out", "seen")
    workspace.cli("simulate", "--episodes", 20, "--seed", 1, "--out", "unseen")
    return workspace


@pytest.fixture(scope="module")
def model(workspace):
    workspace.cli("train", "seen", "--out", "model.json")
    return workspace.folder / "model.json"


@pytest.fixture(scope="module")
def car(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("car"), CAR_ENVIRONMENT)


@pytest.fixture
def stack(tmp_path):
    with private_domain(), ros_context([]) as context:
        stack = Stack(context, tmp_path)
        yield stack
        stack.close()


def test_the_build_puts_everything_where_ros_looks_for_it(workspace):
    share = workspace.prefix / "share"
    assert (share / "ament_index/resource_index/packages/stl_predictor").is_file()
    for file in [CHECKOUT / "package.xml", *CHECKOUT.glob("launch/*"), *CHECKOUT.glob("config/*")]:
        assert (share / "stl_predictor" / file.relative_to(CHECKOUT)).is_file()
    (libraries,) = workspace.prefix.glob("lib/python*/site-packages")
    for file in CHECKOUT.glob("stl_predictor/**/*.*"):
        if "__pycache__" not in file.parts:
            assert (libraries / file.relative_to(CHECKOUT)).is_file()


def test_it_trains_a_good_model_and_writes_a_report(workspace, model):
    scores = workspace.cli("evaluate", model, "unseen", "--json", "--report", "report.html")
    assert json.loads(scores)["mcr"] <= 0.05
    assert "Misclassification over time" in (workspace.folder / "report.html").read_text()


@pytest.mark.parametrize("method", ["sliding --context", "offline", "incremental"])
def test_it_cross_validates_the_other_methods(workspace, method):
    options = ["--method", *method.split(), "--impurity", "entropy", "--folds", 2, "--jobs", 2]
    scores = workspace.cli("cross-validate", "seen", *options, "--json", "--report", "folds.html")
    assert json.loads(scores)["primitives"] > 0


@pytest.mark.parametrize("computer", ["workspace", "car"])
def test_the_node_says_what_predict_says(workspace, model, stack, computer, request):
    bag = min(path.parent for path in workspace.folder.glob("unseen/*/metadata.yaml"))
    rows = csv.DictReader(workspace.cli("predict", model, bag).splitlines())
    expected = [NAMES[int(row["prediction"])] for row in rows]
    node = ["predictor_node", "--ros-args", "-p", f"model:={model}"]
    with request.getfixturevalue(computer).running(*node):
        client = Client(stack, inputs=()).connect()
        with workspace.running("stl-predictor", "play", bag, "--speed", 10, "--wait", DEADLINE):
            answers = [answer for _, answer, _ in client.rows(len(expected))]
    assert answers == expected
    assert set(answers) != {"unknown"}


def test_a_car_runs_both_nodes_with_no_training_library(car, stack):
    installed = car.run(car.tools / "python", "-m", "pip", "freeze").lower()
    for library in ("numba", "scipy", "scikit-learn", "joblib", "matplotlib", "rosbags", "rich"):
        assert f"{library}==" not in installed
    save_model(closing_model(), car.folder / "model.json")
    ego, lead = (
        stack.node.create_publisher(Odometry, f"/{name}/odometry", DEPTH)
        for name in ("ego", "lead")
    )
    moving, standing, steps = Odometry(), Odometry(), itertools.count()
    moving.twist.twist.linear.x = 5.0
    standing.pose.pose.position.x = 20.0

    def drive():
        moving.header = standing.header = header(at(next(steps)), "map")
        ego.publish(moving)
        lead.publish(standing)
        return any(step.message == "crossing" for step in client.steps)

    with (
        car.running("relative_state_node"),
        car.running("predictor_node", "--ros-args", "-p", "model:=model.json"),
    ):
        client = Client(stack, inputs=()).connect()
        stack.meet("/relative_state", ego, lead)
        assert stack.wait(drive)


def test_on_a_car_the_command_says_what_is_missing(car):
    result = car.attempt(car.executable("stl-predictor"), "train", "drives", "--out", "new.json")
    assert result.returncode == 2
    assert "docs/install.md" in result.stderr


def test_colcon_test_runs_tests_and_they_pass(workspace):
    options = ["--return-code-on-test-failure", "--event-handlers", "console_direct+"]
    # A workspace lacks some extras, and skips their tests.
    colcon = ["env", "-u", "STL_PREDICTOR_FORBID_SKIPS", workspace.tools / "colcon"]
    workspace.run(*colcon, "test", *options, "--pytest-args", " -k", SOME_TESTS)
    results = ElementTree.parse(workspace.folder / "build/stl_predictor/pytest.xml")
    cases = results.iter("testcase")
    passed = {case.get("classname") for case in cases if case.find("skipped") is None}
    for module in ("logic.test_monitor", "signals.test_steps", "ros.test_launch"):
        assert any(module in name for name in passed)
