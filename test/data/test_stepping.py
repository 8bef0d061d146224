import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.data.stepping import cut, hold, replay
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing
from stl_predictor.signals.streams import QUEUE_LIMIT

CHANNELS = [Channel("1", topic="a"), Channel("2", topic="b"), Channel("3", topic="a")]


def track(stamps, received, width):
    stamps = np.array(stamps)
    return Samples(stamps, np.array(received), stamps[:, None] * (1.0 + np.arange(width)))


def tracks(intervals, width):
    pairs = st.lists(st.tuples(intervals, st.integers(0, 20)), min_size=1, max_size=30)
    return pairs.map(lambda pairs: track(*np.cumsum(pairs, axis=0).T, width))


def recordings(intervals):
    return st.fixed_dictionaries({"a": tracks(intervals, 2), "b": tracks(intervals, 1)})


def plain(pieces):
    return [(p.start, p.values.tolist(), p.stale.tolist(), p.received) for p in pieces]


def checked_cut(recording, timing):
    """Asserts that `cut` does as the Stepper does, and returns what was dropped."""
    pieces, dropped = cut(recording, CHANNELS, timing, "")
    stepped, stepper_dropped = replay(recording, CHANNELS, timing)
    assert (plain(pieces), dropped) == (plain(stepped), stepper_dropped)
    return dropped


@given(recordings(st.integers(1, 20)), st.integers(1, 12))
def test_the_fast_twin_equals_the_stepper(recording, period):
    timing = Timing.of(period, 10)
    slow, _ = replay(recording, CHANNELS, timing)
    assert plain(hold(recording, CHANNELS, timing)) == plain(slow)


@given(recordings(st.integers(-1, 21) | st.integers(-30, 30)), st.integers(1, 12))
def test_faulty_input_goes_to_the_stepper(recording, period):
    checked_cut(recording, Timing.of(period, 10))


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 3), st.integers(0, 4)), min_size=1),
    st.integers(1, 12),
)
@example([(0, 0, 1), (0, 0, 0), (1, 0, 1)], 2)
def test_feeds_that_lose_the_lead_together_are_cut_as_the_stepper_cuts_them(ticks, period):
    intervals, waits, luck = np.array(ticks).T
    stamps, received = np.cumsum(intervals), np.cumsum(waits)
    recording = {"a": track(stamps, received, 2), "b": track(stamps, received + 2, 1)}
    for samples in recording.values():
        samples.values[luck == 0] = np.inf
    checked_cut(recording, Timing.of(period, 10))


@pytest.mark.parametrize("delay", [1, QUEUE_LIMIT + 50])
def test_a_topic_that_arrives_far_too_late_loses_the_steps_that_the_node_would(delay):
    stamps = np.arange(QUEUE_LIMIT + 100)
    recording = {"a": track(stamps, stamps, 2), "b": track(stamps, stamps + delay, 1)}
    dropped = checked_cut(recording, Timing.of(1, 10))
    assert bool(dropped["overflow"]) == (delay > 1)


@pytest.mark.parametrize(
    ("interval", "expected"),
    [(0.08, 80_000_000), (0.007, 7_000_000), (1 / 30, 33_333_333), (0.0500000007, 50_000_000)],
)
def test_an_even_interval_is_kept(interval, expected):
    assert typical_interval(np.round(np.arange(99) * interval * SECOND).astype(int)) == expected


@pytest.mark.parametrize("rate", [0.2, 10, 20, 50])
def test_jitter_and_lost_samples_leave_a_whole_rate(rate):
    for chance in map(np.random.default_rng, range(20)):
        times = np.arange(300) / rate + chance.uniform(-0.005, 0.005, 300)
        stamps = np.round(times[chance.random(300) > 0.05] * SECOND).astype(int)
        assert typical_interval(stamps) == SECOND / rate


@pytest.mark.parametrize(("copies", "apart"), [(2, 20e-6), (3, 1e-3), (20, 50e-6), (2, 0.01)])
def test_a_rate_is_taken_between_bursts(copies, apart):
    times = np.arange(50)[:, None] / 10 + apart * np.arange(copies)
    assert typical_interval(np.round(times.ravel() * SECOND).astype(int)) == SECOND // 10


def test_stretches_of_driving_are_no_bursts():
    times = 30 * np.arange(9)[:, None] + np.arange(10) / 20
    assert typical_interval(np.round(times.ravel() * SECOND).astype(int)) == SECOND // 20


def test_dropouts_in_a_row_are_no_bursts():
    intervals = [SECOND // 10] * 500 + [2 * SECOND] * 3 + [SECOND // 10] * 500
    assert typical_interval(np.cumsum(intervals)) == SECOND // 10
