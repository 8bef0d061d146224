"""The reading arguments, and `inspect`."""

import argparse
import json
import random
import shlex
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from data.bag_writing import PERIOD, START, contents, drive, moment, write_bag, xs
from stl_predictor.cli.reading import add_reading_arguments, read_data
from stl_predictor.data import read_dataset
from stl_predictor.errors import StlPredictorError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.channels import CROSSING_TOPIC, POSE_TOPIC, POSE_TYPE, VELOCITY_TOPIC
from stl_predictor.signals.stamps import SECOND

X, VX = DEFAULT_CHANNELS[0], DEFAULT_CHANNELS[3]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    (folder / "drives").mkdir()
    write_bag(folder / "drives/=a", drive(20, range(5)) + drive(10, start=START + 5 * SECOND))
    write_bag(folder / "drives/b", drive(30), "MCAP")
    write_bag(folder / "foreign", [(f"/[b]car{t}", r, m) for t, r, m in drive()])
    values = np.arange(12).reshape(1, 2, 6)
    np.savez(folder / "timed.npz", data=values, t=np.arange(6) / 20, channels=["vx", "x"])
    np.savez(folder / "bare.npz", data=values)
    return folder


def parse(*words):
    parser = argparse.ArgumentParser()
    add_reading_arguments(parser)
    return parser.parse_args(map(str, words))


def read_for(channels, period, *words):
    return read_data(parse(*words), SimpleNamespace(channels=channels, period=period), False)


def test_every_flag_is_unset_by_default():
    assert not any(value for name, value in vars(parse("a")).items() if name != "data")


def test_a_model_gets_its_own_channels_and_period(data, caplog):
    dataset = read_for((VX, X), 2 * PERIOD, data / "drives/b")
    assert (dataset.channels, dataset.period) == ((VX, X), 2 * PERIOD)
    assert xs(dataset) == [[*range(0, -30, -2)]]
    assert xs(read_for((X, VX), 2 * PERIOD, data / "timed.npz")) == [[6, 8, 10]]
    assert "holds the latest" in caplog.text
    assert xs(read_for((X, VX), 2 * PERIOD, data / "bare.npz")) == [[*range(6)]]
    assert "they are taken as x, vx" in caplog.text


def test_a_channel_of_a_model_moves_to_another_topic(data, caplog):
    moved = f"x=/[b]car{POSE_TOPIC}:pose.position.x"
    dataset = read_for((replace(X, frame="map"),), PERIOD, data / "foreign", "--channel", moved)
    assert xs(dataset) == [[*range(20)]]
    assert "in the frame 'base_link', not in 'map'" in caplog.text


@pytest.mark.parametrize(
    ("channel", "period", "words", "message"),
    [
        (Channel("speed"), PERIOD, ["timed.npz"], "timed.npz: has no channel 'speed'"),
        (Channel("speed"), PERIOD, ["drives"], "--channel speed=TOPIC:FIELD"),
        (X, PERIOD // 2, ["timed.npz"], r"0.05 s \(20 Hz\), which is too slow .* 0.025 s"),
        (X, PERIOD, ["drives", "--rate", 10], "--rate 10 does not go with the model"),
        (X, PERIOD, ["drives", "--channel", "y=/a:b"], "the model has no such channel"),
    ],
)
def test_data_that_does_not_fit_the_model(data, channel, period, words, message):
    with pytest.raises(StlPredictorError, match=message):
        read_for((channel,), period, data / words[0], *words[1:])


def test_inspect_counts(cli, data):
    summary = json.loads(cli("inspect", data / "drives", "--json").out)
    assert summary["topics"] == dict.fromkeys([CROSSING_TOPIC, POSE_TOPIC, VELOCITY_TOPIC], 60)
    assert summary["topic_details"][POSE_TOPIC] == {
        "type": POSE_TYPE,
        "rate": 20,
        "longest_gap": 4.05,
    }
    assert summary["classes"] == {"crossing": 1, "clear": 2, "unlabelled": 0}
    assert (summary["steps"]["shortest"], summary["steps"]["longest"]) == (10, 30)
    assert (summary["channels"]["vx"]["min"], summary["channels"]["vx"]["max"]) == (-29, 0)
    assert "Episodes: 3 (1 crossing, 2 clear)" in cli("inspect", data / "drives").out


@pytest.mark.parametrize(("burst", "spacing"), [(1, 0), (2, 0), (2, 200_000), (3, 1_000_000)])
def test_inspect_counts_each_message_of_a_burst_in_the_rate(cli, tmp_path, burst, spacing):
    receipts = (START + (k - k % burst) * PERIOD + k % burst * spacing for k in range(60))
    messages = [m for k, at in enumerate(receipts) for m in moment(START + k * PERIOD, 0, None, at)]
    summary = json.loads(cli("inspect", write_bag(tmp_path / "bag", messages), "--json").out)
    assert summary["topic_details"][POSE_TOPIC]["rate"] == pytest.approx(20)


def test_the_suggested_flags_read_a_foreign_bag(cli, data):
    first = cli("inspect", data / "foreign")
    assert first.status == 0
    assert f"/[b]car{POSE_TOPIC}  " in first.out
    flags = shlex.split(first.out.partition("for example:")[2])
    summary = json.loads(cli("inspect", data / "foreign", "--json", *flags).out)
    assert summary["channels"]["position_x"]["max"] == 19
    assert summary["channels"]["crossing"]["field"] == "data"


def test_an_export_reads_back_as_the_bags_do(cli, data, tmp_path):
    assert cli("inspect", data / "drives", "--export", tmp_path / "steps.csv").status == 0
    table, bags = read_dataset(tmp_path / "steps.csv"), read_dataset(data / "drives")
    assert contents(table) == contents(bags)
    assert table.channels == DEFAULT_CHANNELS
    assert [(e.name, e.group) for e in table.episodes] == [(e.name, e.group) for e in bags.episodes]


@pytest.mark.parametrize("name", ["vehicle_tracks_0", "pedestrian_tracks_0", "roads"])
def test_an_export_overwrites_nothing_that_is_read(cli, tmp_path, name):
    for stem in ("vehicle_tracks_0", "pedestrian_tracks_0", "roads"):
        (tmp_path / f"{stem}.csv").touch()
    flags = "--map", tmp_path / "roads.csv", "--export", tmp_path / f"{name}.csv"
    result = cli("inspect", tmp_path / "vehicle_tracks_0.csv", *flags)
    assert (result.status, "would overwrite" in result.err) == (2, True)


def braking(deceleration, rate=20, jitter=0.0, seconds=2):
    chance = random.Random(rate)
    times = [k / rate + chance.uniform(-jitter, jitter) for k in range(round(seconds * rate))]
    gaps = [(START + round(t * SECOND), 20 - deceleration * t * t / 2) for t in times]
    return [message for stamp, gap in gaps for message in moment(stamp, gap, deceleration > 2)]


def test_one_drive_gets_one_verdict_at_any_rate_from_a_model_of_exported_steps(cli, tmp_path):
    bags = [write_bag(tmp_path / f"a{a}", braking(a), "MCAP") for a in (0, 0.5, 1, 3, 3.5, 4)]
    table, model = tmp_path / "steps.csv", tmp_path / "model.json"
    assert cli("inspect", *bags, "--export", table).status == 0
    assert cli("train", table, "--method", "offline", "--out", model).status == 0
    for deceleration, verdict in ((0.7, "-1"), (3.2, "1")):
        for rate, jitter in ((20, 0), (50, 0.005)):
            messages = braking(deceleration, rate, jitter, seconds=2.2)
            bag = write_bag(tmp_path / f"{verdict}_{rate}_{jitter}", messages, "MCAP")
            assert cli("predict", model, bag).out.splitlines()[-1].split(",")[3] == verdict


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--channel", "x"], "is not NAME=TOPIC:FIELD"),
        (["--channel", "x=/a:b", "--channel", "x=/a:c"], "'x' is given 2 times"),
        (["--channel", "x=/lead/pose:a"], "the nearest are"),
        (["--rate", "0"], "--rate must lie between"),
        (["--timeout", "nan"], "--timeout must lie between"),
        (["--labels", "gone.csv"], "gone.csv: cannot be read"),
        (["--definitions", "gone"], "is no folder"),
        (["--export", "steps.mcap"], "must end in .csv"),
    ],
)
def test_mistakes_exit_with_status_2(cli, data, flags, message):
    result = cli("inspect", data / "drives", *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
