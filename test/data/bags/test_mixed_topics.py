"""Topics with several sources or clocks, and channels that choose among them."""

import json

import numpy as np
import pytest

from data.bag_writing import PERIOD, START, WALL_CLOCK, build, drive, stamped, write_bag, xs
from stl_predictor.cli.main import main
from stl_predictor.cli.reading import parse_channel
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import VELOCITY_TOPIC
from stl_predictor.signals.stamps import SECOND

STEPS = 20
TF_X = "/tf:transforms[{}].transform.translation.x"


def mixed_messages():
    """Each topic has two publishers. The lead's counts the steps from 0, and ego's from 100."""
    for step in range(STEPS):
        for delay, name, frame, x in ((0, "ego", "odom", 100.0 + step), (9, "lead", "map", step)):
            stamp = START + step * PERIOD
            fields = {"child_frame_id": name, "transform__translation__x": x}
            transform = stamped("geometry_msgs/msg/TransformStamped", stamp, "map", **fields)
            joints = {"name": [name], "position": np.array([x], dtype=float)}
            by_topic = {
                "/tf": build("tf2_msgs/msg/TFMessage", transforms=[transform]),
                "/joints": stamped("sensor_msgs/msg/JointState", stamp, "", **joints),
                "/odom": stamped("nav_msgs/msg/Odometry", stamp, frame, pose__pose__position__x=x),
            }
            yield from ((topic, stamp + WALL_CLOCK + delay, m) for topic, m in by_topic.items())


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return write_bag(tmp_path_factory.mktemp("mixed") / "bag", mixed_messages())


def read(bag, *sources):
    channels = tuple(parse_channel(f"c{i}={source}") for i, source in enumerate(sources))
    return read_dataset(bag, ReadOptions(channels=channels, labelled=False))


@pytest.mark.parametrize(
    "source",
    [
        TF_X.format("child_frame_id=lead"),
        TF_X.format("header.frame_id=map,child_frame_id=lead"),
        "/joints:position[name=lead]",
        "/odom:[header.frame_id=map].pose.pose.position.x",
    ],
)
def test_a_channel_chooses_its_source(bag, source, caplog):
    dataset = read(bag, source)
    assert (dataset.period, dataset.episodes[0].start) == (PERIOD, START)
    assert xs(dataset) == [[*range(STEPS)]]
    assert not caplog.text


def test_entries_that_never_share_a_message_share_steps(bag):
    dataset = read(bag, TF_X.format("child_frame_id=lead"), TF_X.format("child_frame_id=ego"))
    assert dataset.episodes[0].values.T.tolist() == [[k, 100 + k] for k in range(STEPS)]
    assert [(channel.unit, channel.frame) for channel in dataset.channels] == [("m", "map")] * 2


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (TF_X.format(0), TF_X.format("child_frame_id=ego")),
        ("/joints:position[0]", "/joints:position[name=ego]"),
        ("/odom:pose.pose.position.x", "/odom:[header.frame_id=map].pose.pose.position.x"),
    ],
)
def test_a_mix_is_warned_of_with_its_cure(bag, source, advice, caplog):
    read(bag, source)
    assert "mixes values of several" in caplog.text
    assert advice in caplog.text


@pytest.mark.parametrize(
    ("choice", "message"),
    [("child_frame_id=leed", "child_frame_id are: ego, lead"), ("child=lead", "choose by 'child'")],
)
def test_a_mistyped_choice(bag, choice, message):
    with pytest.raises(DataError, match=message):
        read(bag, TF_X.format(choice))


def test_inspect_suggests_entries_by_name(bag, capsys):
    assert main(["inspect", str(bag), "--json"]) == 0
    suggested = json.loads(capsys.readouterr().out)["suggested_channels"]
    assert f"lead_x={TF_X.format('child_frame_id=lead')}" in suggested
    assert "lead_position=/joints:position[name=lead]" in suggested
    assert not [channel for channel in suggested if "[0]" in channel or "effort" in channel]


@pytest.mark.parametrize(("skew", "words"), [(37, "37.0 s ahead of"), (-2, "2.0 s behind")])
def test_a_topic_on_another_clock_is_named(tmp_path, skew, words, caplog):
    usual = drive(250, period=SECOND // 5)
    skewed = drive(
        250, start=START + skew * SECOND, period=SECOND // 5, clock=WALL_CLOCK - skew * SECOND
    )
    messages = [b if b[0] == VELOCITY_TOPIC else a for a, b in zip(usual, skewed, strict=True)]
    read_dataset(write_bag(tmp_path / "bag", messages))
    assert f"{VELOCITY_TOPIC} is stamped {words} /lead/relative_pose" in caplog.text


def test_a_topic_that_is_only_slow_to_arrive_is_no_other_clock(tmp_path, caplog):
    late = [(t, r + SECOND // 4 * (t == VELOCITY_TOPIC), m) for t, r, m in drive(100)]
    assert xs(read_dataset(write_bag(tmp_path / "bag", late))) == [[*range(100)]]
    assert not caplog.text


def test_a_message_that_is_sent_twice_does_not_set_the_rate(tmp_path):
    messages = [
        ("/speed", WALL_CLOCK + k * SECOND // 10 + again, build("std_msgs/msg/Int32", data=k))
        for k in range(50)
        for again in (0, 20_000)
    ]
    dataset = read(write_bag(tmp_path / "bag", messages), "/speed:data")
    assert (dataset.period, xs(dataset)) == (SECOND // 10, [[*range(50)]])
