"""A label stays with its steps, however the recorder's clock ran."""

import random

import numpy as np
import pytest

from data.bag_writing import PERIOD, START, WALL_CLOCK, build, drive, stamped, write_bag
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.channels import CROSSING_TOPIC
from stl_predictor.signals.stamps import SECOND

RATE = SECOND // PERIOD


def at(seconds):
    return START + round(seconds * SECOND)


def seen(*spans):
    return [m for a, b in spans for m in drive(round((b - a) * RATE), None, start=at(a))]


def said(*changes):
    flags = {value: build("std_msgs/msg/Bool", data=value) for value in (False, True)}
    return [(CROSSING_TOPIC, at(time) + WALL_CLOCK, flags[value]) for time, value in changes]


def repeated(first, end, true_from=0, true_until=0):
    times = np.arange(first * RATE, end * RATE) / RATE
    return said(*((time, bool(true_from <= time < true_until)) for time in times))


def warped(messages, warp):
    origin = START + WALL_CLOCK
    return [(topic, origin + round(warp(received - origin)), m) for topic, received, m in messages]


@pytest.fixture
def read(tmp_path):
    def write_and_read(messages, **options):
        in_order = sorted(messages, key=lambda message: message[1])
        bag = write_bag(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", in_order)
        return read_dataset(bag, ReadOptions(**options))

    return write_and_read


def true_steps(dataset):
    return [np.flatnonzero(episode.truth).tolist() for episode in dataset.episodes]


@pytest.mark.parametrize("slowness", [2, 0.25, 10])
def test_a_simulator_that_does_not_run_in_real_time(read, slowness):
    messages = seen((0, 10), (13, 23)) + repeated(0, 23, 6, 9)
    dataset = read(warped(messages, lambda time: slowness * time))
    assert dataset.labels.tolist() == [1, -1]
    assert true_steps(dataset) == [[*range(120, 180)], []]


def test_a_truth_sent_on_change_holds_across_a_pause(read):
    dataset = read(seen((0, 10), (13, 23)) + said((8, True), (18, False)))
    assert dataset.labels.tolist() == [1, 1]
    assert true_steps(dataset) == [[*range(160, 200)], [*range(100)]]


@pytest.mark.parametrize(
    "truth",
    [
        repeated(0, 40, 1, 3),
        said((1, True), (3, False)),
        repeated(1, 3, 1, 3),
        repeated(0, 50, 45, 48),
        said((0, False), (45, True)),
    ],
    ids=["repeated", "on change", "only while true", "later", "later, on change"],
)
def test_a_crossing_while_no_lead_is_seen_labels_nothing(read, truth, caplog):
    dataset = read(seen((30, 40)) + truth)
    assert (dataset.labels.tolist(), true_steps(dataset)) == ([-1], [[]])
    assert "true only while there is no input" in caplog.text


def test_a_truth_that_is_sent_only_while_true_ends_with_its_messages(read):
    dataset = read(seen((0, 12)) + repeated(1, 3, 1, 3) + repeated(8, 9, 8, 9))
    assert true_steps(dataset) == [[*range(20, 60), *range(160, 180)]]


def test_a_publisher_that_dies_while_true_does_not_label_the_rest(read, caplog):
    dataset = read(seen((0, 10), (13, 15)) + repeated(0, 4, 2, 4))
    assert dataset.labels.tolist() == [1, -1]
    assert "falls silent while true" in caplog.text


def test_a_publisher_that_dies_while_false_is_noticed(read, caplog):
    assert read(seen((0, 10)) + repeated(0, 4)).labels.tolist() == [-1]
    assert "falls silent while false" in caplog.text


@pytest.mark.parametrize("truth", [said((0, False), (2, True), (3, False)), repeated(0, 10)])
def test_a_truth_that_is_sent_on_change_or_to_the_end_is_not_silent(read, caplog, truth):
    read(seen((0, 10)) + truth)
    assert "falls silent" not in caplog.text


def test_two_publishers_of_the_truth_are_noticed(read, caplog):
    read(seen((0, 5)) + repeated(0, 5, 2, 3))
    assert not caplog.text
    read(seen((0, 5)) + repeated(0, 5, 2, 3) + repeated(0, 5))
    assert "two publishers" in caplog.text


def test_a_crossing_between_two_steps_still_labels_its_episode(read):
    dataset = read(seen((0, 5)) + repeated(0, 5, 2.2, 2.6), period=SECOND)
    assert (dataset.labels.tolist(), true_steps(dataset)) == ([1], [[]])


@pytest.mark.parametrize("clock", [0, WALL_CLOCK], ids=["the input's", "another"])
def test_a_truth_with_a_header_is_placed_by_it_if_it_shares_the_clock(read, clock):
    delay = 0 if clock else 0.3
    flags = [
        (
            CROSSING_TOPIC,
            at(time + delay) + WALL_CLOCK,
            stamped("car_msgs/msg/Flag", at(time) + clock, data=value),
        )
        for time, value in ((1, True), (2, False))
    ]
    assert true_steps(read(seen((0, 3)) + flags)) == [[*range(20, 40)]]


def test_a_label_table_counts_in_the_recorders_seconds(read, tmp_path_factory):
    table = tmp_path_factory.mktemp("labels") / "labels.csv"
    table.write_text("bag,label,crossing_start,crossing_end\nbag0,crossing,12,18\n")
    dataset = read(warped(seen((0, 10), (13, 23)), lambda time: 2 * time), labels=table)
    assert dataset.labels.tolist() == [1, -1]
    assert true_steps(dataset) == [[*range(120, 181)], []]


def outcome(dataset):
    steps = [(e.start, e.values.tolist(), e.label) for e in dataset.episodes]
    return dataset.period, steps, true_steps(dataset)


def random_drive(chance):
    """Pieces of driving, some of them after a loop, and a truth that is repeated or not."""
    messages, changes, now, value = [], [], 0, False
    for _ in range(chance.randint(1, 3)):
        length, looped = chance.randint(25, 60), chance.random() < 0.3
        start = START + (0 if looped else now * PERIOD)
        messages += drive(length, None, start, clock=START + WALL_CLOCK + now * PERIOD - start)
        now += length + chance.randint(25, 60)
    on_change = chance.random() < 0.5
    for step in range(now):
        flips = chance.random() < 0.04
        value ^= flips
        if flips or not on_change or not step:
            changes.append((step / RATE, value))
    return messages + said(*changes)


@pytest.mark.parametrize("seed", range(10))
def test_stretching_pausing_or_jittering_receipt_times_changes_nothing(read, seed):
    chance = random.Random(seed)
    messages = random_drive(chance)
    slowness = chance.choice([0.1, 0.5, 1, 2, 7])
    pauses = [(chance.uniform(0, 12 * SECOND), chance.uniform(0, 30 * SECOND)) for _ in range(3)]

    def warp(time):
        jitter = chance.uniform(-0.2, 0.2) * PERIOD
        return slowness * (time + jitter) + sum(length for since, length in pauses if time > since)

    assert outcome(read(warped(messages, warp))) == outcome(read(messages))


@pytest.mark.parametrize("slowness", [0.5, 2, 5])
def test_a_channel_with_no_header_keeps_its_steps_too(read, slowness):
    brake = [
        ("/brake", at((step + 0.7) / RATE) + WALL_CLOCK, build("std_msgs/msg/Int32", data=step))
        for step in range(60)
    ]
    messages = seen((0, 3)) + repeated(0, 3, 1, 2) + brake
    channels = (DEFAULT_CHANNELS[0], Channel("brake", topic="/brake", field="data"))
    slow = warped(messages, lambda time: slowness * time + 9 * SECOND * (time > 1.495 * SECOND))
    assert outcome(read(slow, channels=channels)) == outcome(read(messages, channels=channels))


def test_with_no_stamps_at_all_steps_go_by_the_simulators_clock(read):
    messages = repeated(0, 3, 1, 2)
    for step in range(60):
        seconds, nanoseconds = divmod(at(step / RATE), SECOND)
        tick = build("rosgraph_msgs/msg/Clock", clock__sec=seconds, clock__nanosec=nanoseconds)
        for topic, message in (
            ("/clock", tick),
            ("/brake", build("std_msgs/msg/Int32", data=step)),
        ):
            messages.append((topic, at(step / RATE) + WALL_CLOCK, message))
    brake = Channel("brake", topic="/brake", field="data")
    dataset = read(warped(messages, lambda time: 3 * time), channels=(brake,))
    assert outcome(dataset) == (PERIOD, [(START, [[*range(60)]], 1)], [[*range(20, 40)]])
