import gc
import math
import sys

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float32

from ros.inputs import CHANNELS, PERIOD, at, closing_model, header, pose, velocity
from stl_predictor.ros.lead_messages import (
    LEAD_IS_MISSING,
    OUTPUT_TYPES,
    lead_message,
    reason_message,
)
from stl_predictor.ros.parameters import PredictorSettings
from stl_predictor.ros.predictor.inputs import NO_LEAD
from stl_predictor.ros.predictor.live import WAITING, LivePredictor
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, context_channels
from stl_predictor.signals.scene.lead import LOST, OFF_THE_MAP, LeadSample
from stl_predictor.signals.scene.lead import NO_LEAD as NOBODY_AHEAD
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import QUEUE_LIMIT

BRAKE = Channel("brake", "", "/brake", "std_msgs/msg/Float32", "data")
RECEIPT = 77 * PERIOD


def live(**options):
    return LivePredictor(closing_model(**options), PredictorSettings())


def feed(live, stamps, value=0.0, lag=0):
    answers = []
    for index, stamp in enumerate(stamps):
        received = stamp + lag if stamp else RECEIPT + index * PERIOD
        answers += live.receive(POSE_TOPIC, pose(stamp), received)
        answers += live.receive(VELOCITY_TOPIC, velocity(stamp, value), received)
    return answers


def steps(answers):
    return [(answer.step.number, answer.step.stamp) for answer in answers]


def wait(live, ticks):
    return [answer.reason for _ in range(ticks) for answer in live.tick(PERIOD)]


def test_an_expired_episode_is_unknown_and_the_warning_says_what_to_do():
    predictor = live(method="staged")
    answers = feed(predictor, map(at, range(6)))
    assert "call ~/reset" in predictor.warnings[0]
    assert "--method sliding" in predictor.warnings[0]
    assert [answer.name for answer in answers[3:]] == ["clear", "unknown", "unknown"]
    assert answers[-1].reason == "the episode has expired"


def test_zero_stamps_before_the_first_clock_are_dropped():
    predictor = live()
    assert steps(feed(predictor, [0, 0, 0, at(0), at(1)])) == [(0, at(0)), (1, at(1))]
    assert predictor.inputs.dropped == {"zero stamp": 6}


def test_a_simulation_may_begin_at_zero():
    assert steps(feed(live(), [0, PERIOD])) == [(0, 0), (1, PERIOD)]


def test_with_only_zero_stamps_the_time_of_receipt_is_used():
    predictor = live()
    assert steps(feed(predictor, [0] * 15)) == [(k, RECEIPT + k * PERIOD) for k in range(15)]
    assert "zero stamps" in predictor.warnings[0]


def test_a_channel_with_no_header_is_placed_in_header_time():
    predictor, answers = live(channels=(CHANNELS[0], BRAKE), channel="brake"), []
    assert predictor.receive("/brake", Float32(data=9.0), RECEIPT - 1) == []
    for step in range(3):
        answers += predictor.receive(POSE_TOPIC, pose(at(step)), RECEIPT + step * PERIOD)
        answers += predictor.receive("/brake", Float32(data=-2.0), RECEIPT + step * PERIOD)
    assert steps(answers) == [(step, at(step)) for step in range(3)]
    assert answers[-1].name == "crossing"


def test_waiting_is_not_stale_until_some_input_comes():
    predictor = live()
    assert wait(predictor, 100) == []
    assert (predictor.errors, predictor.warnings) == ([], [WAITING])
    reasons = []
    for step in range(10):
        predictor.receive(POSE_TOPIC, pose(at(step)), at(step))
        reasons.append(wait(predictor, 1))
    assert reasons[:5] == [[]] * 5
    assert predictor.errors == [f"the input is stale: nothing arrives on {VELOCITY_TOPIC}"]


def test_staleness_is_said_once_and_not_before_the_timeout():
    predictor = live()
    feed(predictor, map(at, range(4)))
    assert wait(predictor, 6) == []
    assert len(wait(predictor, 1)) == 1
    assert wait(predictor, 100) == []


def test_topics_on_different_clocks_are_reported():
    predictor = live()
    for step in range(10):
        predictor.receive(POSE_TOPIC, pose(at(step)), RECEIPT)
        predictor.receive(VELOCITY_TOPIC, velocity(at(step + 9000)), RECEIPT)
        wait(predictor, 1)
    assert "stamps do not overlap" in predictor.latest.reason


def test_losing_the_lead_is_unknown_at_once_and_ends_the_episode():
    predictor = live(channels=(CHANNELS[0], CHANNELS[3]))
    feed(predictor, map(at, range(4)))
    (answer,) = predictor.receive(POSE_TOPIC, pose(at(4), math.inf), RECEIPT)
    assert (answer.name, answer.reason) == ("unknown", NO_LEAD)
    assert predictor.receive(VELOCITY_TOPIC, velocity(at(4), math.inf), RECEIPT) == []
    assert steps(feed(predictor, [at(5)])) == [(0, at(5))]


def test_a_reset_after_a_loop_gives_one_whole_episode():
    predictor, stamps = live(), [at(step) for step in range(40)]
    feed(predictor, stamps + stamps[:25])
    predictor.reset()
    assert steps(feed(predictor, stamps)) == list(enumerate(stamps))


@pytest.mark.parametrize(
    ("topics", "count"), [((POSE_TOPIC, VELOCITY_TOPIC), 2000), ((POSE_TOPIC,), QUEUE_LIMIT)]
)
def test_memory_is_bounded_whether_or_not_a_topic_is_silent(topics, count):
    predictor, blocks = live(), []
    messages = {POSE_TOPIC: pose(0), VELOCITY_TOPIC: velocity(0)}
    for lap in range(2):
        for step in range(count):
            for topic in topics:
                stamp = messages[topic].header.stamp
                stamp.sec, stamp.nanosec = divmod(at(lap * count + step), 10**9)
                predictor.receive(topic, messages[topic], RECEIPT)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < count / 10


def test_an_empty_road_is_healthy_until_the_word_of_it_stops():
    predictor = live(channels=(CHANNELS[0],), channel="x")
    for step in range(30):
        predictor.receive(POSE_TOPIC, pose(at(step), math.inf), at(step))
        assert wait(predictor, 1) == []
    assert (predictor.latest.reason, predictor.errors, predictor.warnings) == (NO_LEAD, [], [])
    stale = [f"the input is stale: nothing arrives on {POSE_TOPIC}"]
    assert wait(predictor, 7) == predictor.errors == stale


def test_a_lead_that_goes_missing_and_is_lost_is_named_and_not_its_topic():
    predictor = live()
    feed(predictor, map(at, range(4)))
    reasons = []
    for step in range(4, 11):
        reasons += predictor.receive(CONTEXT_TOPIC, reason_message(at(step), LEAD_IS_MISSING), 0)
        reasons += wait(predictor, 1)
    assert reasons == [LEAD_IS_MISSING]

    lost = LeadSample(at(11), "base_link", NOBODY_AHEAD, {"lead_speed": math.inf}, reason=LOST)
    for topic in OUTPUT_TYPES:
        predictor.receive(topic, lead_message(topic, lost), 0)
    assert (predictor.latest.reason, predictor.errors) == ("there is no lead: the lead is lost", [])
    assert wait(predictor, 7)[-1].startswith("the input is stale: nothing arrives")


def test_a_lead_that_is_missing_for_a_moment_does_not_interrupt_an_alarm():
    predictor = live(channels=context_channels(False, False), channel="lead_speed", limit=5.0)
    answers = []
    for step in range(8):
        seen = JointState(header=header(at(step)), name=["lead_speed"], position=[0.0])
        message = reason_message(at(step), LEAD_IS_MISSING) if step in (4, 5) else seen
        answers += predictor.receive(CONTEXT_TOPIC, message, 0) + predictor.tick(PERIOD)
    assert [answer.name for answer in answers[2:]] == ["crossing"] * 6


@pytest.mark.parametrize(
    ("flag", "needs_map", "reason"),
    [
        ("reason: the map has no crosswalk", True, "the map has no crosswalk"),
        ("map_is_far", True, OFF_THE_MAP),
        ("ego_x", True, "the model needs a map"),
        ("ego_x", False, "the model needs an object list"),
    ],
)
def test_why_a_channel_is_left_out_is_the_reason_at_once(flag, needs_map, reason):
    predictor = live(channels=context_channels(needs_map, not needs_map), channel="lead_speed")
    message = JointState(header=header(at(0)), name=["lead_speed", flag], position=[8.0, 1.0])
    (answer,) = predictor.receive(CONTEXT_TOPIC, message, at(0))
    assert (answer.name, predictor.errors) == ("unknown", [answer.reason])
    assert answer.reason.startswith(reason)


def test_steps_from_before_the_lead_was_lost_do_not_have_the_last_word():
    predictor = live(channels=(CHANNELS[0], CHANNELS[3]))
    for step, x in enumerate([10.0, 10.0, 10.0, math.inf]):
        predictor.receive(POSE_TOPIC, pose(at(step), x), at(step))
    for step in range(3):
        answers = predictor.receive(VELOCITY_TOPIC, velocity(at(step)), at(3))
    assert [(answer.name, answer.step is None) for answer in answers] == [
        ("clear", False),
        ("unknown", True),
    ]


@pytest.mark.parametrize(("seconds", "side"), [(30, "30.0 s behind"), (-3600, "3600.0 s ahead of")])
def test_stamps_far_from_the_clock_are_warned_of_and_max_age_makes_them_unknown(seconds, side):
    predictor = live()
    assert feed(predictor, map(at, range(4)), lag=seconds * SECOND)[-1].name == "clear"
    assert f"the stamps of {POSE_TOPIC} are {side} the node's clock" in predictor.warnings

    predictor.reconfigured(predictor.model, PredictorSettings(max_age=0.3))
    (answer,) = feed(predictor, [at(4)], lag=seconds * SECOND)
    assert (answer.step.number, answer.name, answer.formula) == (4, "unknown", "")
    assert math.isnan(answer.probability)
    assert "max_age" in predictor.errors[0]
    assert feed(predictor, [at(5)], lag=SECOND // 4)[-1].name == "clear"
    assert predictor.errors == predictor.warnings == []


@pytest.mark.parametrize(("stride", "warned"), [(1, False), (2, True), (4, True)])
def test_input_slower_than_the_model_is_warned_of(stride, warned):
    predictor = live()
    feed(predictor, [at(stride * step) for step in range(30) if step != 25])
    expected = f"{POSE_TOPIC} comes at {10 / stride:g} Hz, slower than the model's rate of 10 Hz"
    assert any(expected in warning for warning in predictor.warnings) == warned
    assert bool(predictor.warnings) == warned


@pytest.mark.parametrize(
    ("frame", "ego_frame", "warned"),
    [
        ("ego_vehicle", "", False),
        ("hero", "", False),
        ("car1/base_link", "", False),
        ("taxi", "taxi", False),
        ("taxi", "", True),
        ("map", "taxi", True),
        ("camera_optical", "", True),
    ],
)
def test_another_name_for_the_frame_of_ego_is_no_other_frame(frame, ego_frame, warned):
    predictor = LivePredictor(closing_model(), PredictorSettings(ego_frame=ego_frame))
    predictor.receive(POSE_TOPIC, pose(at(0), frame=frame), at(0))
    assert any("was trained in 'base_link'" in text for text in predictor.warnings) == warned


def test_entries_chosen_by_name_may_come_in_separate_messages():
    channels = tuple(
        Channel(name, "", "/joints", "sensor_msgs/msg/JointState", f"position[name={name}]")
        for name in ("pedal", "wheel")
    )
    predictor, answers = live(channels=channels, channel="pedal"), []

    def send(step, **values):
        message = JointState(header=header(at(step)), name=[*values], position=[*values.values()])
        return predictor.receive("/joints", message, at(step))

    for step in range(3):
        answers += send(step, other=5.0, pedal=-2.0) + send(step, wheel=float(step))
    assert [answer.step.values for answer in answers] == [(-2, 0), (-2, 1), (-2, 2)]
    assert answers[-1].name == "crossing"
    for step in range(3, 12):
        send(step, pedal=0.0)
        wait(predictor, 1)
    assert predictor.latest.reason.endswith("nothing arrives on /joints:position[name=wheel]")
