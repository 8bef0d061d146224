"""From a bag's messages to episodes: stamps, channels, breaks and ground truth."""

import math
import random

import numpy as np
import pytest

from data.bag_writing import (
    PERIOD,
    START,
    WALL_CLOCK,
    build,
    contents,
    drive,
    moment,
    stamped,
    write_bag,
    xs,
)
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import (
    CROSSING_TOPIC,
    POSE_TOPIC,
    POSE_TYPE,
    TIME_TO_CROSSWALK_TOPIC,
)
from stl_predictor.signals.stamps import SECOND

X = Channel("x", topic=POSE_TOPIC, field="pose.position.x")
YEAR = 365 * 86400 * SECOND


@pytest.fixture
def read(tmp_path):
    def write_and_read(messages, **options):
        bag = write_bag(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", messages)
        return read_dataset(bag, ReadOptions(**options))

    return write_and_read


def received(step):
    return START + WALL_CLOCK + step * PERIOD


def test_channels_learn_their_type_unit_and_frame(read):
    assert read(drive(), channels=(X,)).channels == (
        Channel("x", "m", POSE_TOPIC, POSE_TYPE, "pose.position.x", "base_link"),
    )


def test_messages_stamped_0_before_the_clock_are_dropped(read, caplog):
    early = [m for k in (-3, -2, -1) for m in moment(0, 99.0, False, received(k))]
    assert contents(read(early + drive())) == contents(read(drive()))
    assert f"messages of {POSE_TOPIC} stamped 0 were dropped: 3" in caplog.text


@pytest.mark.parametrize("period", [PERIOD, 2 * SECOND])
def test_a_simulation_may_start_at_0(read, period, caplog):
    assert xs(read(drive(start=0, period=period))) == [[*range(20)]]
    assert not caplog.text


def test_stamps_that_are_all_0_give_way_to_the_receive_time(read, caplog):
    dataset = read([m for k in range(20) for m in moment(0, float(k), k > 14, received(k))])
    assert (dataset.period, xs(dataset)) == (PERIOD, [[*range(20)]])
    assert dataset.episodes[0].truth.tolist() == [k > 14 for k in range(20)]
    assert "receive time is used" in caplog.text


@pytest.mark.parametrize(
    ("topic", "field", "message"),
    [
        ("/lead/relative_pos", X.field, f"no topic /lead/relative_pos; the nearest are: {X.topic}"),
        (X.topic, "pose.positon.x", "'pose.positon.x'; the nearest are: pose.position.x"),
        (X.topic, "pose.position", "no numeric field 'pose.position'; the nearest are: pose.pos"),
        (X.topic, "header.frame_id", "no numeric field"),
        (X.topic, "pose.position.x[0]", "no numeric field"),
        (X.topic, "pose.position.x.real", "no numeric field"),
        ("/wheels", "speeds", "the nearest are: speeds[0]"),
        ("/wheels", "speeds[4]", "only 4 entries"),
        ("/wheels", "loads[0]", "no sample with finite values"),
    ],
)
def test_a_mistyped_topic_or_field(read, topic, field, message):
    wheels = ("/wheels", received(0), stamped("car_msgs/msg/Wheels", START))
    with pytest.raises(DataError) as refusal:
        read([wheels, *drive(3)], channels=(Channel("c", topic=topic, field=field),))
    assert message in str(refusal.value)
    assert "bag0" in str(refusal.value)


def test_a_custom_type_and_a_slower_topic_with_no_header(read):
    messages = []
    for k in range(20):
        speeds = np.array([0, 0, k, 0], dtype=np.float32)
        wheels = stamped("car_msgs/msg/Wheels", START + k * PERIOD, speeds=speeds)
        messages.append(("/wheels", received(k), wheels))
        if k % 2:
            messages.append(("/brake", received(k), build("std_msgs/msg/Int32", data=-k)))
    channels = (
        Channel("brake", topic="/brake", field="data"),
        Channel("wheel", topic="wheels", field="speeds[2]"),
    )
    dataset = read(messages, channels=channels, labelled=False)
    (episode,) = dataset.episodes
    assert (dataset.period, episode.start, episode.label) == (2 * PERIOD, START + PERIOD, 0)
    assert episode.values.tolist() == [[*range(-1, -20, -2)], [*range(1, 20, 2)]]


@pytest.mark.parametrize(("rate", "jitter"), [(20, 0), (20, 0.005), (50, 0.005)])
def test_one_drive_at_any_rate_gives_the_same_signal(read, rate, jitter):
    chance = random.Random(rate)
    times = [k / rate + chance.uniform(-jitter, jitter) for k in range(5 * rate + 1)]
    messages = [m for t in times for m in moment(START + round(t * SECOND), t, True)]
    assert read(messages).period == SECOND // rate
    (episode,) = read(messages, period=PERIOD).episodes
    age = (episode.start - START + PERIOD * np.arange(episode.steps)) / SECOND - episode.values[0]
    assert episode.steps >= 100
    assert age.min() > -1e-9
    assert age.max() <= 1 / rate + 2 * jitter


def test_a_gap_cuts_the_bag_and_each_piece_has_its_own_label(read, caplog):
    dataset = read(drive(20, range(15, 20)) + drive(10, start=START + 10 * SECOND))
    assert [(e.name, e.group, e.label, e.steps) for e in dataset.episodes] == [
        ("bag0#1", "bag0", 1, 20),
        ("bag0#2", "bag0", -1, 10),
    ]
    assert "cut it into 2 episodes" in caplog.text


def test_each_lap_of_a_loop_has_its_own_ground_truth(read):
    dataset = read(drive(40, range(30, 40)) + drive(40, clock=WALL_CLOCK + 40 * PERIOD))
    assert xs(dataset) == [[*range(40)]] * 2
    assert dataset.labels.tolist() == [1, -1]
    assert [np.flatnonzero(e.truth).tolist() for e in dataset.episodes] == [[*range(30, 40)], []]


def test_ground_truth_that_is_published_once_holds_in_every_piece(read):
    once = (CROSSING_TOPIC, received(-5), build("std_msgs/msg/Bool", data=True))
    dataset = read([once, *drive(5, None), *drive(5, None, start=START + 10 * SECOND)])
    assert dataset.labels.tolist() == [1, 1]
    assert all(episode.truth.all() for episode in dataset.episodes)


def test_a_pause_is_stale_and_a_nan_is_held_over(read, caplog):
    values = {k: float(k) for k in (0, 1, 2, 16, 17, 18, 19)} | {18: math.nan}
    messages = [m for k, x in values.items() for m in moment(START + k * PERIOD, x, False)]
    (episode,) = read(messages).episodes
    assert episode.values[0].tolist() == [0, 1, *[2] * 14, 16, 17, 17, 19]
    assert np.flatnonzero(episode.stale).tolist() == [13, 14, 15]
    assert "2 not finite" in caplog.text
    assert read(messages, timeout=SECOND).episodes[0].stale is None
    assert len(read(messages, gap=SECOND // 2).episodes) == 2


def test_the_time_to_the_crosswalk_is_held_at_each_step(read):
    times = [
        (TIME_TO_CROSSWALK_TOPIC, received(k) + 1, build("std_msgs/msg/Float32", data=10.0 - k))
        for k in (1, 3)
    ]
    (episode,) = read(drive(5) + times).episodes
    assert episode.time_to_crosswalk.tolist() == [math.inf, 9, 9, 7, 7]


def test_a_stamp_that_is_off_by_years_allocates_no_years(read):
    messages = drive(40) + moment(START + 3 * YEAR, 0.0, False, received(20) + 1)
    assert read(messages).lengths.sum() <= 41
    with pytest.raises(DataError, match="limit of 10,000,000 steps"):
        read(messages, gap=10**8 * SECOND)


def test_topics_on_different_clocks_are_named(read):
    other = ("/wheels", received(0), stamped("car_msgs/msg/Wheels", WALL_CLOCK))
    channels = (X, Channel("w", topic="/wheels", field="speeds[0]"))
    with pytest.raises(DataError, match=r"never run at the same time: .* from 1000\.000 to"):
        read([other, *drive()], channels=channels)


def test_a_bag_with_no_ground_truth_is_refused_only_where_labels_are_needed(read):
    assert read(drive(crossing=None), labelled=False).labels.tolist() == [0]
    with pytest.raises(DataError, match=r"has no label.*--labels"):
        read(drive(crossing=None))
