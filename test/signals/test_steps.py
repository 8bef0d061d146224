import math
from itertools import accumulate, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stl_predictor.signals import Channel
from stl_predictor.signals.steps import Step, Stepper, Timing
from stl_predictor.signals.streams import QUEUE_LIMIT

TIMEOUT, GAP = 10, 20
TOPICS = "abc"
CHANNELS = [Channel(topic, topic=topic) for topic in TOPICS]
NOTHING_THERE = math.inf

periods = st.integers(1, 12)


def samples(intervals, values):
    """One topic's (stamp, value), where a value of None stands for the stamp."""
    pairs = st.lists(st.tuples(intervals, values), min_size=1, max_size=25)

    def stamped(pairs):
        stamps = accumulate((interval for interval, _ in pairs), initial=100)
        return [(s, value or float(s)) for s, (_, value) in zip(stamps, pairs, strict=False)]

    return pairs.map(stamped)


def recordings(topic_samples):
    return st.fixed_dictionaries(dict.fromkeys(TOPICS, topic_samples))


short = st.integers(1, GAP)
unbroken = recordings(samples(short, st.none()))
faulty = recordings(
    samples(
        st.one_of(st.integers(1, 4), st.integers(1, 4), short, st.integers(GAP, 3 * GAP)),
        st.sampled_from([None] * 8 + [NOTHING_THERE, math.nan]),
    )
)


def in_time_order(recording):
    return sorted((stamp, topic, v) for topic in recording for stamp, v in recording[topic])


def interleaved(recording, random):
    turns = [topic for topic in recording for _ in recording[topic]]
    random.shuffle(turns)
    queues = {topic: iter(recording[topic]) for topic in recording}
    return [(stamp, topic, value) for topic in turns for stamp, value in [next(queues[topic])]]


def run(messages, period, stepper=None):
    stepper = stepper or Stepper(CHANNELS, Timing(period, TIMEOUT, GAP))
    return [step for stamp, topic, v in messages for step in stepper.push(topic, stamp, (v,))]


def unbroken_runs(topic_samples):
    runs = [[]]
    for stamp, value in topic_samples:
        if math.isnan(value):
            continue
        if value == NOTHING_THERE or (runs[-1] and stamp - runs[-1][-1][0] > GAP):
            runs.append([])
        if value != NOTHING_THERE:
            runs[-1].append((stamp, value))
    return [run for run in runs if run]


def oracle(recording, period):
    """Every overlap of one unbroken run from each topic is an episode."""
    overlaps = [[]]
    for topic in TOPICS:
        overlaps = [[*chosen, r] for chosen in overlaps for r in unbroken_runs(recording[topic])]
    steps = []
    for runs in overlaps:
        start, end = max(r[0][0] for r in runs), min(r[-1][0] for r in runs)
        for number, now in enumerate(range(start, end + 1, period)):
            held = [max(sample for sample in r if sample[0] <= now) for r in runs]
            stale = now - min(held)[0] > TIMEOUT
            steps.append(Step(number, now, tuple(value for _, value in held), stale))
    return sorted(steps, key=lambda step: step.stamp)


def with_an_end(recording):
    """A last, far sample on every topic, so that no step still waits for input."""
    return {topic: [*recording[topic], (10_000, 1.0), (10_020, 1.0)] for topic in recording}


@given(unbroken, periods)
def test_steps_hold_the_latest_sample(recording, period):
    assert run(in_time_order(recording), period) == oracle(recording, period)


@given(faulty.map(with_an_end), periods, st.randoms(use_true_random=False))
def test_gaps_and_lost_leads_cut_episodes_however_topics_interleave(recording, period, random):
    assert run(interleaved(recording, random), period) == oracle(recording, period)


@given(faulty, periods, st.randoms(use_true_random=False))
def test_even_the_last_steps_do_not_depend_on_the_interleaving(recording, period, random):
    assert run(interleaved(recording, random), period) == run(in_time_order(recording), period)


@given(faulty, periods, st.integers(100, 200))
def test_later_values_do_not_change_a_step(recording, period, now):
    messages = in_time_order(recording)
    altered = [(stamp, topic, v + 1000 * (stamp > now)) for stamp, topic, v in messages]
    before, after = ([s for s in run(m, period) if s.stamp <= now] for m in (messages, altered))
    assert before == after


@given(unbroken, periods, st.data())
def test_late_and_repeated_stamps_are_dropped_and_counted(recording, period, data):
    messages, delays = [], []
    for stamp, topic, value in in_time_order(recording):
        delays.append(data.draw(st.integers(0, GAP)))
        messages += [(stamp, topic, value), (stamp - delays[-1], topic, -1.0)]
    stepper = Stepper(CHANNELS, Timing(period, TIMEOUT, GAP))
    assert run(messages, period, stepper) == oracle(recording, period)
    assert stepper.dropped["duplicate"] == delays.count(0)
    assert stepper.dropped["late"] == len(delays) - delays.count(0)


@given(st.lists(st.integers(1, 9), min_size=3, max_size=3), periods, st.integers(2, 4))
def test_each_lap_of_a_loop_gives_the_same_steps(intervals, period, laps):
    recording = {
        topic: [(stamp, float(stamp)) for stamp in range(100, 200, interval)]
        for topic, interval in zip(TOPICS, intervals, strict=True)
    }
    assert run(in_time_order(recording) * laps, period) == oracle(recording, period) * laps


def steady(start, end, topics=TOPICS):
    return [(stamp, topic, float(stamp)) for stamp in range(start, end, 5) for topic in topics]


def test_a_topic_that_is_silent_across_a_jump_back_joins_the_new_lap():
    messages = steady(0, 50) + steady(50, 200, "ab") + steady(0, 100, "ab") + steady(100, 150)
    assert [step.stamp for step in run(messages, 5)] == [*range(0, 50, 5), *range(100, 150, 5)]


@pytest.mark.parametrize("error", [10**17, -(10**17)])
def test_one_stamp_that_is_off_by_years_costs_a_few_steps(error):
    steps = run([*steady(0, 100), (100 + error, "a", 0.0), *steady(100, 200)], 5)
    assert 36 <= len(steps) <= 40
    assert all(before.stamp < after.stamp for before, after in pairwise(steps))
    assert steps[-1].stamp == 195


def test_a_reset_forgets_the_laps():
    stepper = Stepper(CHANNELS, Timing(5, TIMEOUT, GAP))
    run(steady(0, 200) + steady(0, 50), 5, stepper)
    stepper.reset()
    later = steady(60, 100, "a") + steady(100, 150)
    assert run(later, 5, stepper) == run(later, 5) != []


def test_a_silent_topic_overflows_the_others_and_steps_resume_with_it():
    end = 5 * (QUEUE_LIMIT + 100)
    stepper = Stepper(CHANNELS, Timing(5, TIMEOUT, GAP))
    steps = run(steady(0, 20) + steady(20, end, "ab") + steady(end, end + 20), 5, stepper)
    assert [step.stamp for step in steps] == [*range(0, 20, 5), *range(end, end + 20, 5)]
    assert stepper.dropped["overflow"] > 0


def test_values_come_in_the_order_of_the_channels():
    channels = [Channel("1", topic="a"), Channel("2", topic="b"), Channel("3", topic="a")]
    stepper = Stepper(channels, Timing.of(5))
    stepper.push("a", 0, (1.0, 3.0))
    assert stepper.push("b", 0, (2.0,)) == [Step(0, 0, (1.0, 2.0, 3.0), False)]
