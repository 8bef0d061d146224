"""The whole job on SUMO's traffic, as a user types it."""

import csv
import json
from contextlib import closing

import numpy as np
import pytest

from stl_predictor.cli.main import main
from stl_predictor.data import read_dataset
from stl_predictor.model import load_model

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Drives in two sets of towns, and a model of the first set's context."""
    folder = tmp_path_factory.mktemp("job")
    for seed, name in enumerate(("seen", "unseen")):
        drives = ("--episodes", 50, "--duration", 200, "--seed", seed, "--jobs", -1)
        succeed("simulate", "--world", "sumo", *drives, "--out", folder / name)
    succeed("train", folder / "seen", "--context", "--out", folder / "context.json")
    return folder


def succeed(*arguments):
    assert main(list(map(str, arguments))) == 0


def scores(cli, *arguments):
    result = cli("evaluate", *arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_the_context_tells_more_than_the_relative_channels(cli, folder):
    unseen = folder / "unseen"
    succeed("train", folder / "seen", "--out", folder / "relative.json")
    context = scores(cli, folder / "context.json", unseen)
    relative = scores(cli, folder / "relative.json", unseen)
    chance = np.concatenate([episode.truth for episode in read_dataset(unseen).episodes]).mean()
    assert 0.01 < chance < 0.1
    assert context["crossings"] > 30
    assert context["average_precision"] > max(chance, relative["average_precision"])
    assert context["in_time"] > relative["in_time"]
    assert context["false_alarms_per_hour"] < 20
    assert "crosswalk_distance" in [c.name for c in load_model(folder / "context.json").channels]


def test_the_node_answers_a_played_bag_as_predict_does(cli, folder, tmp_path):
    from ros.stack import Client, Stack
    from stl_predictor.ros.domain import private_domain
    from stl_predictor.ros.process import ros_context

    model, bag = folder / "context.json", folder / "unseen" / "sumo_seed1_00000"
    rows = list(csv.DictReader(cli("predict", model, bag).out.splitlines()))
    with private_domain(), ros_context([]) as context, closing(Stack(context, tmp_path)) as stack:
        stack.start("predictor_node", model=model)
        client = Client(stack, inputs=()).connect()
        assert stack.status(stack.play(bag, "--speed", 20)) == 0
        steps, _, probabilities = zip(*client.rows(len(rows)), strict=True)
    assert list(steps) == [int(row["step"]) for row in rows]
    assert steps.count(0) > 1
    expected = [float(row["probability"] or "nan") for row in rows]
    np.testing.assert_allclose(probabilities, expected, atol=1e-4)
    assert len(set(expected)) > 2
