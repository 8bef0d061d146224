import csv
import os

import pytest

# Humble always checks a message's fields. Later ones do if this is set when the type is imported.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

from ros.inputs import closing_model
from ros.stack import DEADLINE, open_stack
from stl_predictor.model import save_model
from stl_predictor.model.labels import NAMES
from stl_predictor.scenario import simulate
from stl_predictor.scenario.world import PERIOD


@pytest.fixture
def stack(tmp_path):
    with open_stack(tmp_path) as stack:
        yield stack


@pytest.fixture
def play(stack, cli):
    """Plays to the end in this process, which is quicker than starting one. Returns the log."""

    def play(*arguments):
        result = cli("play", "--wait", DEADLINE, *arguments)
        assert result.status == 0, result.err
        return result.err

    return play


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "closing.json"
    save_model(closing_model(), path)
    return path


@pytest.fixture(scope="session")
def drives(tmp_path_factory):
    """Two simulated bags: one of each class."""
    return simulate(tmp_path_factory.mktemp("drives"), episodes=2, seed=0)


@pytest.fixture
def drive_model(tmp_path):
    """A model for `drives`."""
    path = tmp_path / "drive.json"
    save_model(closing_model(period=PERIOD), path)
    return path


@pytest.fixture
def predicted(cli):
    """What `predict` prints: each step's number, answer and probability."""

    def predict(*arguments):
        result = cli("predict", *arguments)
        assert result.status == 0, result.err
        return [
            (int(row["step"]), NAMES[int(row["prediction"])], approximately(row["probability"]))
            for row in csv.DictReader(result.out.splitlines())
        ]

    return predict


def approximately(text):
    return pytest.approx(float(text or "nan"), abs=1e-4, nan_ok=True)
