import gc
import math
import sys

import pytest
from std_msgs.msg import Float32

from ros.inputs import CHANNELS, PERIOD, at, closing_model, pose, velocity
from stl_predictor.errors import ModelError, OptionError
from stl_predictor.model import save_model
from stl_predictor.ros.predictor.live import NO_LEAD, WAITING
from stl_predictor.ros.predictor.loading import load
from stl_predictor.ros.settings import PredictorSettings
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import POSE_TOPIC, POSE_TYPE, VELOCITY_TOPIC
from stl_predictor.signals.streams import QUEUE_LIMIT

BRAKE = Channel("brake", "", "/brake", "std_msgs/msg/Float32", "data")
RECEIPT = 77 * PERIOD


@pytest.fixture
def live(tmp_path):
    def build(**options):
        save_model(closing_model(**options), tmp_path / "model.json")
        return load(PredictorSettings(model=str(tmp_path / "model.json"))).live

    return build


def feed(live, stamps, value=0.0):
    answers = []
    for index, stamp in enumerate(stamps):
        received = RECEIPT + index * PERIOD
        answers += live.receive(POSE_TOPIC, pose(stamp), received)
        answers += live.receive(VELOCITY_TOPIC, velocity(stamp, value), received)
    return answers


def steps(answers):
    return [(answer.step.number, answer.step.stamp) for answer in answers]


def wait(live, ticks):
    return [answer.reason for _ in range(ticks) for answer in live.tick(PERIOD)]


def test_an_expired_episode_is_unknown(live):
    answers = feed(live(method="staged"), map(at, range(6)))
    assert [answer.name for answer in answers[3:]] == ["clear", "unknown", "unknown"]
    assert answers[-1].reason == "the episode has expired"


def test_zero_stamps_before_the_first_clock_are_dropped(live):
    predictor = live()
    assert steps(feed(predictor, [0, 0, 0, at(0), at(1)])) == [(0, at(0)), (1, at(1))]
    assert predictor.dropped == {"zero stamp": 6}


def test_a_simulation_may_begin_at_zero(live):
    assert steps(feed(live(), [0, PERIOD])) == [(0, 0), (1, PERIOD)]


def test_with_only_zero_stamps_the_time_of_receipt_is_used(live):
    predictor = live()
    assert steps(feed(predictor, [0] * 15)) == [(k, RECEIPT + k * PERIOD) for k in range(15)]
    assert "zero stamps" in predictor.warnings[0]


def test_a_channel_with_no_header_is_placed_in_header_time(live):
    predictor, answers = live(channels=(CHANNELS[0], BRAKE), channel="brake"), []
    assert predictor.receive("/brake", Float32(data=9.0), RECEIPT - 1) == []
    for step in range(3):
        answers += predictor.receive(POSE_TOPIC, pose(at(step)), RECEIPT + step * PERIOD)
        answers += predictor.receive("/brake", Float32(data=-2.0), RECEIPT + step * PERIOD)
    assert steps(answers) == [(step, at(step)) for step in range(3)]
    assert answers[-1].name == "crossing"


def test_waiting_is_not_stale_until_some_input_comes(live):
    predictor = live()
    assert wait(predictor, 100) == []
    assert (predictor.errors, predictor.warnings) == ([], [WAITING])
    reasons = []
    for step in range(10):
        predictor.receive(POSE_TOPIC, pose(at(step)), RECEIPT)
        reasons.append(wait(predictor, 1))
    assert reasons[:5] == [[]] * 5
    assert predictor.errors == [f"the input is stale: nothing arrives on {VELOCITY_TOPIC}"]


def test_staleness_is_said_once_and_not_before_the_timeout(live):
    predictor = live()
    feed(predictor, map(at, range(4)))
    assert wait(predictor, 6) == []
    assert len(wait(predictor, 1)) == 1
    assert wait(predictor, 100) == []


def test_topics_on_different_clocks_are_reported(live):
    predictor = live()
    for step in range(10):
        predictor.receive(POSE_TOPIC, pose(at(step)), RECEIPT)
        predictor.receive(VELOCITY_TOPIC, velocity(at(step + 9000)), RECEIPT)
        wait(predictor, 1)
    assert "stamps do not overlap" in predictor.latest.reason


def test_losing_the_lead_is_unknown_at_once_and_ends_the_episode(live):
    predictor = live(channels=(CHANNELS[0], CHANNELS[3]))
    feed(predictor, map(at, range(4)))
    (answer,) = predictor.receive(POSE_TOPIC, pose(at(4), math.inf), RECEIPT)
    assert (answer.name, answer.reason) == ("unknown", NO_LEAD)
    assert predictor.receive(VELOCITY_TOPIC, velocity(at(4), math.inf), RECEIPT) == []
    assert wait(predictor, 100) == []
    assert steps(feed(predictor, [at(5)])) == [(0, at(5))]


def test_a_reset_after_a_loop_gives_one_whole_episode(live):
    predictor, stamps = live(), [at(step) for step in range(40)]
    feed(predictor, stamps + stamps[:25])
    predictor.reset()
    assert steps(feed(predictor, stamps)) == list(enumerate(stamps))


@pytest.mark.parametrize("topics", [(POSE_TOPIC, VELOCITY_TOPIC), (POSE_TOPIC,)])
def test_memory_is_bounded_whether_or_not_a_topic_is_silent(live, topics):
    predictor, blocks = live(), []
    messages = {POSE_TOPIC: pose(0), VELOCITY_TOPIC: velocity(0)}
    for lap in range(2):
        for step in range(QUEUE_LIMIT):
            for topic in topics:
                stamp = messages[topic].header.stamp
                stamp.sec, stamp.nanosec = divmod(at(lap * QUEUE_LIMIT + step), 10**9)
                predictor.receive(topic, messages[topic], RECEIPT)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < QUEUE_LIMIT / 10


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (Channel("vx"), "has no topic"),
        (Channel("vx", "", "/a", "absent_msgs/msg/Thing", "data"), "absent_msgs/msg/Thing"),
        (Channel("vx", "", "/a", POSE_TYPE, "pose.speed"), "pose.speed, which is no number"),
        (Channel("vx", "", "/a", POSE_TYPE, "pose.position"), "which is no number"),
    ],
)
def test_a_model_that_cannot_be_fed_is_refused(live, channel, cause):
    with pytest.raises(ModelError, match=f"model.json: the channel vx .*{cause}"):
        live(channels=(channel,))


def test_no_model_is_refused():
    with pytest.raises(OptionError, match="model is not set"):
        load(PredictorSettings())
