import math
from types import SimpleNamespace as Fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenes import MOTORCYCLE, TENTH, UNKNOWN, WALKER, body, object_list, odometry
from stl_predictor.signals.scene.lead import NO_LEAD, LeadTracker
from stl_predictor.signals.streams import QUEUE_LIMIT

NORTH = math.pi / 2


def follow(*lists):
    """What the tracker says to each object list: the lead's x, `lost`, or nothing."""
    tracker, said = LeadTracker(), []
    for step, bodies in enumerate(lists):
        tracker.push_ego(step * TENTH, odometry())
        message = object_list(bodies)
        states = [sample.state for sample in tracker.push_others(step * TENTH, message)]
        said += ["lost" if s == NO_LEAD else s.position[0] for s in states] or [None]
    return said


def test_both_heading_north_at_one_speed_have_no_relative_velocity():
    tracker = LeadTracker()
    tracker.push_ego(5, odometry(yaw=NORTH))
    (sample,) = tracker.push_others(5, odometry(2.0, 20.0, NORTH))
    assert (sample.stamp, sample.frame) == (5, "car")
    assert sample.state.position == pytest.approx((20, -2, 0))
    assert sample.state.velocity == pytest.approx((0, 0, 0))


def test_it_waits_for_ego_and_uses_only_its_past():
    tracker = LeadTracker()
    tracker.push_ego(0, odometry(x=0.0))
    assert tracker.push_others(TENTH, odometry(x=20.0)) == []
    (sample,) = tracker.push_ego(2 * TENTH, odometry(x=500.0))
    assert sample.state.position[0] == pytest.approx(19)


intervals = st.lists(st.sampled_from([1, 1, 2, 3, 7, 15]), min_size=1, max_size=20)


@given(intervals, intervals, st.randoms())
def test_the_interleaving_does_not_matter(ego_intervals, lead_intervals, random):
    def run(order):
        tracker, samples = LeadTracker(), []
        waiting, now = {"ego": iter(ego_intervals), "others": iter(lead_intervals)}, {}
        for topic in order:
            now[topic] = now.get(topic, 0) + next(waiting[topic])
            push = getattr(tracker, f"push_{topic}")
            samples += push(now[topic] * TENTH, odometry(x=float(now[topic] ** 2)))
        return samples

    order = ["ego"] * len(ego_intervals) + ["others"] * len(lead_intervals)
    assert run(random.sample(order, len(order))) == run(order)


def test_a_looping_bag_gives_the_same_samples_each_lap():
    tracker, laps = LeadTracker(), [[], [], []]
    for lap in laps:
        for step in range(30):
            lap += tracker.push_ego(step * TENTH, odometry(x=float(step)))
            lap += tracker.push_others(step * TENTH + 7, odometry(x=20.0))
    assert len(laps[0]) == 29
    assert laps[0] == laps[1] == laps[2]


def test_an_old_state_of_ego_is_not_extrapolated():
    tracker = LeadTracker()
    tracker.push_ego(0, odometry())
    tracker.push_others(6 * TENTH, odometry())
    assert tracker.push_ego(7 * TENTH, odometry()) == []
    assert tracker.dropped == {"no ego state": 1}


def test_invalid_states_and_other_frames_are_dropped():
    tracker = LeadTracker()
    tracker.push_ego(0, odometry(x=math.nan))
    tracker.push_ego(0, odometry(world="/map"))
    unturned = odometry()
    unturned.pose.pose.orientation.w = 0.0
    assert tracker.push_others(0, unturned) == []
    assert tracker.push_others(0, odometry(world="odom")) == []
    assert tracker.dropped == {"not finite": 2, "frames differ": 1}


def test_a_silent_topic_does_not_make_the_other_pile_up():
    tracker, message = LeadTracker(), odometry()
    for step in range(QUEUE_LIMIT + 5):
        tracker.push_ego(step * TENTH, message)
    assert tracker.dropped == {"overflow": 5}
    assert len(tracker.push_others(QUEUE_LIMIT * TENTH, message)) == 1


def test_lists_wait_for_ego_no_longer_than_five_seconds():
    tracker, message = LeadTracker(), object_list([body(1, 20)])
    for step in range(200):
        tracker.push_others(step * TENTH, message)
    assert tracker.dropped == {"no ego state": 149}
    assert len(tracker.push_ego(199 * TENTH, odometry())) == 1


def test_an_object_that_holds_nan_is_counted():
    tracker = LeadTracker()
    tracker.push_others(0, object_list([body(1, math.nan), body(2, 9, velocity=(math.nan, 0))]))
    assert tracker.dropped == {"object not finite": 2}


@pytest.mark.parametrize(
    ("lists", "reason"),
    [
        ([[]], ""),
        ([[body(1, 20)], *[[]] * 9], "the lead is lost"),
        ([[body(1, 20)], [body(1, 20), body(2, 9, y=0)]], "the lead has changed"),
        ([[body(1, 20, kind=UNKNOWN)]], "every object is unclassified"),
    ],
)
def test_it_says_why_there_is_no_lead(lists, reason):
    tracker, samples = LeadTracker(heartbeat=True), []
    for step, bodies in enumerate(lists):
        tracker.push_ego(step * TENTH, odometry())
        samples += tracker.push_others(step * TENTH, object_list(bodies))
    assert (samples[-1].state, samples[-1].reason.partition(",")[0]) == (NO_LEAD, reason)


def test_a_warning_lasts_a_few_seconds():
    tracker, warned = LeadTracker(), []
    for step in range(80):
        tracker.push_ego(step * TENTH, odometry())
        tracker.push_others(step * TENTH, object_list([body(1, 20), body(1 + (step > 9), 40)]))
        warned.append(any("share an id" in warning for warning in tracker.warnings))
    assert warned == [True] * 60 + [False] * 20


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(body(2, 25, y=0, velocity=(0, 0), yaw=0.25), id="parked round a bend"),
        pytest.param(body(2, 25, y=0, velocity=(0, 0), yaw=NORTH), id="in a far side road"),
        pytest.param(body(2, 0.0, 0.0), id="ego itself"),
        pytest.param(body(2, 10, kind=WALKER), id="a walker"),
        pytest.param(body(2, 10, velocity=(-8, 0)), id="oncoming"),
        pytest.param(body(2, 10, velocity=(1, 8)), id="crossing traffic"),
        pytest.param(body(2, 10, velocity=(0, 0)), id="parked"),
        pytest.param(body(2, -5), id="behind"),
        pytest.param(body(2, 10, y=-7), id="two lanes away"),
        pytest.param(body(2, 61), id="far ahead"),
        pytest.param(body(2, math.nan), id="nowhere"),
        pytest.param(body(2, 10, size=(1.6, 0.4, 1.1)), id="a bicycle that is called a car"),
        pytest.param(body(2, 10, y=0, z=10), id="on a bridge"),
        pytest.param(body(2, 25, y=0, z=-6), id="in an underpass"),
    ],
)
def test_what_is_no_lead(other):
    assert follow([other], [other, body(1, 30)]) == [None, 30]


def test_the_nearest_in_this_lane_or_the_next_is_the_lead():
    assert follow([body(1, 30, y=0), body(2, 20, y=-3.5), body(3, 25)]) == [20]
    assert follow([body(1, 15, y=0), body(2, 20, y=-3.5)]) == [15]


def test_a_rival_takes_over_only_when_clearly_nearer():
    lists = [[body(1, 20), body(2, x, y=0)] for x in (21, 19, 19, 17.5, 17.5, 19.5, 21)]
    assert follow(*lists) == [20, 20, 20, "lost", 17.5, 19.5, 21]


def test_a_car_that_never_moved_is_the_lead_only_while_it_is_in_egos_lane():
    lists = ([body(1, 20, y=y, velocity=(0, 0))] for y in (1.8, 1.2, 1.8, 2.4, 1.8))
    assert follow(*lists) == [None, 20, 20, "lost", None]


def test_the_box_of_a_bus_may_swing_further_than_that_of_a_car():
    for size, last in (((12, 2.5, 3), 20), ((4.5, 1.8, 1.5), None)):
        assert follow(*([body(1, 20, y=y, size=size)] for y in (0, 0, 4))) == [20, 20, last]


def test_a_bus_that_turns_sharply_about_its_front_has_not_leapt():
    tracker, size = LeadTracker(), (12, 2.5, 3)
    for step, yaw in enumerate([0, 0, 0, 1]):
        x, y = 26 + 0.8 * step - 6 * math.cos(yaw), 3.5 - 6 * math.sin(yaw)
        tracker.push_ego(step * TENTH, odometry())
        tracker.push_others(step * TENTH, object_list([body(1, x, y, yaw=yaw, size=size)]))
    assert not tracker.faults


def test_the_lead_may_stop_and_stray_a_little():
    lists = [body(1, 59)], [body(1, 61, velocity=(0, 0))], [body(1, 63)], [body(1, 61)]
    assert follow(*lists) == [59, 61, "lost", None]


def test_the_lead_may_be_missing_for_the_timeout():
    lead, rival = body(1, 20), body(2, 30)
    assert follow([lead], [rival], [lead]) == [20, None, 20]
    assert follow([lead], *[[rival]] * 7) == [20, *[None] * 5, "lost", 30]


def test_autoware_gives_the_twist_in_the_objects_own_frame():
    def tracked(name, y, *guesses):
        moving = odometry(0.0, y, NORTH, speed=7.0)
        return Fields(
            object_id=Fields(uuid=[name] * 16),
            classification=[Fields(label=label, probability=p) for label, p in guesses],
            kinematics=Fields(pose_with_covariance=moving.pose, twist_with_covariance=moving.twist),
        )

    objects = [
        tracked(1, 8),
        tracked(2, 10, (1, 0.2), (7, 0.8)),
        tracked(3, 20, (7, 0.1), (2, 0.9)),
    ]
    tracker = LeadTracker()
    tracker.push_ego(0, odometry(yaw=NORTH))
    (sample,) = tracker.push_others(0, Fields(header=Fields(frame_id="map"), objects=objects))
    assert sample.state.position == pytest.approx((20, 0, 0))
    assert sample.state.velocity == pytest.approx((-3, 0, 0))


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(body(2, 10, kind=MOTORCYCLE, size=(1.8, 0.8, 1.2)), id="a scooter"),
        pytest.param(body(2, 10, size=(2.2, 1.5, 1.4)), id="a microcar"),
        pytest.param(body(2, 10, y=0, velocity=(0, 0), yaw=NORTH), id="stands across the lane"),
        pytest.param(body(2, 10, size=()), id="no shape"),
        pytest.param(body(2, 10, size=(0, 0, 0)), id="an empty shape"),
        pytest.param(body(2, 10, z=1.5), id="up a ramp"),
    ],
)
def test_what_is_still_a_lead(other):
    assert follow([other]) == [10]


def test_a_car_that_overtakes_does_not_replace_the_lead():
    places = (-3, 0.1, 3, 6, 12, 19, 25)
    assert follow(*([body(1, 20, y=0), body(2, x, velocity=(14, 0))] for x in places)) == [20] * 7
    assert follow([body(1, 20, y=0)], [body(1, 20, y=0), body(2, 0.1)]) == [20, 20]
    assert follow([body(1, 20, y=0), body(2, 0.1)]) == [20]


@pytest.mark.parametrize(
    "rival",
    [
        pytest.param(body(2, 8, y=1, velocity=(14, 0)), id="cuts in"),
        pytest.param(body(2, 8, velocity=(4, 0)), id="slows in the next lane"),
    ],
)
def test_a_car_that_matters_more_replaces_the_lead(rival):
    lead = body(1, 20, y=0)
    assert follow([lead], [lead, rival], [lead, rival]) == [20, "lost", 8]


def test_the_papers_lead_starts_beside_ego():
    assert follow(*([body(1, x, velocity=(12, 0))] for x in (0.1, 1, 2))) == [0.1, 1, 2]


def follow_named(*places, **settings):
    tracker, said = LeadTracker(**settings), []
    for step, x in enumerate(places):
        tracker.push_ego(step * TENTH, odometry())
        states = [s.state for s in tracker.push_others(step * TENTH, odometry(x, 3.5))]
        said += ["lost" if s == NO_LEAD else s.position[0] for s in states] or [None]
    return said


def test_a_named_lead_far_behind_or_far_away_is_none():
    assert follow_named(-21, 2000) == [None, None]
    assert follow_named(100) == [100]
    assert follow_named(-9, -10, -11, -12.1, -11, -9.5) == [-9, -10, -11, "lost", None, -9.5]
    assert follow_named(30, 2000, 2000) == [30, "lost", None]


def test_a_heartbeat_tells_of_every_message_with_no_lead():
    assert follow_named(2000, 30, 2000, 2000, heartbeat=True) == ["lost", 30, "lost", "lost"]
