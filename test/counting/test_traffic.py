"""What the commands count in small scenes whose answer is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from evaluation.reports import level_formula, level_rule, walk
from scenes import moving, plain_table, stopping
from stl_predictor.data import Dataset, read_dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.model import Thresholds

STEPS = range(120)
LEAD = moving(1, stopping(40, 8, 4, at=3), STEPS)
WALKER = moving(7, lambda t: 78 + 1.25j * (t - 7), STEPS)


@pytest.fixture
def scene(cli, tmp_path):
    """Writes a track table of the lead, its pedestrian and the cars, and inspects it."""

    def inspect(cars, *flags):
        (tmp_path / "map.csv").write_text("kind,x1,y1,x2,y2\ncrosswalk,77,-5,77,5\n")
        table = tmp_path / "tracks.csv"
        table.write_text(plain_table({"car": LEAD + cars, "pedestrian": WALKER}))
        return table, json.loads(cli("inspect", table, "--json", *flags).out)

    return inspect


def abreast(offsets):
    """Followers in the lanes around the lead's, none of which is ahead of another."""
    path = stopping(25, 8, 4, at=3)
    return [
        row
        for name, offset in enumerate(offsets, 2)
        for row in moving(name, lambda t, y=offset: path(t) + y * 1j, STEPS)
    ]


def summary_of(episodes, model=None):
    model = model or level_rule()
    return evaluate(model, Dataset(model.channels, model.period, tuple(episodes)), 1).summary()


def test_three_followers_of_one_lead_are_one_crossing_and_its_time_once(cli, scene):
    table, inspected = scene(abreast([-3.5, 0, 3.5]))
    assert inspected["classes"]["crossing"] == 3
    assert (len(inspected["crossings"]), inspected["hours"]) == (1, pytest.approx(12 / 3600))
    scores = json.loads(cli("evaluate", "sumo", table, "--json").out)
    assert (scores["crossings"], scores["hours"]) == (1, pytest.approx(12 / 3600))
    assert scores["kinds"]["stops_for_it"]["crossings"] == 1
    assert "stops for it" in cli("evaluate", "sumo", table).out


def test_a_parked_car_is_nobodys_ego(scene):
    parked = moving(9, lambda t: 35 - 3j + 0.01 * t, STEPS)
    table, _ = scene(abreast([0]) + parked)
    assert [episode.name for episode in read_dataset(table).episodes] == ["tracks/2_behind_1"]


def test_an_export_has_the_steps_and_the_truth(scene, tmp_path, caplog):
    table, _ = scene(abreast([-3.5, 0]), "--export", tmp_path / "steps.csv")
    before, after = (
        [
            (e.name, e.lead, e.start, e.values.tolist(), e.truth.tolist())
            for e in read_dataset(p).episodes
        ]
        for p in (table, tmp_path / "steps.csv")
    )
    assert after == before
    assert set(after[0][-1]) == {True, False}
    assert not caplog.text


def test_a_crossing_under_way_is_counted_apart():
    under_way = walk("under way", [0, 1, 1, 0, 0, 0], [1, 1, 1, 0, 0, 0])
    late = walk("late", [0] * 7 + [1], [0] + [1] * 7)
    summary = summary_of([under_way, late])
    expected = {"crossings": 1, "under_way": 1, "in_time": 0, "delay_median": 3, "false_alarms": 0}
    assert {score: summary[score] for score in expected} == expected


@pytest.mark.parametrize("model", [level_rule, level_formula])
def test_an_alarm_that_is_always_on_detects_nothing(model):
    episodes = [walk(f"{first}", [0] * 9, np.arange(9) >= first) for first in range(9)]
    summary = summary_of(episodes, replace(model(), thresholds=Thresholds(0, 0)))
    assert (summary["crossings"], summary["detected"], summary["in_time"]) == (8, 0, 0)
    assert summary["delay_median"] is None


def test_the_deadline_is_the_one_that_the_model_was_trained_for():
    model = replace(level_rule(), training={"options": {"deadline": 3.0}})
    summary = summary_of([walk("late", [0] * 7 + [1], [0] + [1] * 7)], model)
    assert (summary["deadline"], summary["in_time"]) == (3, 1)
