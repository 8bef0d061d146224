"""The promise in docs/nodes.md, over random streams of all that can happen to a node.

Each message carries its serial number in a channel that the model ignores. So a step tells which
messages it was made of, and the test can judge those by what it knows of them.
"""

import cmath
import math
import random
from collections import Counter, deque
from dataclasses import replace
from typing import NamedTuple

import pytest

import crosswalk_drive as drive
from ros.inputs import CHANNELS, PERIOD, START, closing_model, pose, velocity
from scenes import TENTH, moving, object_list
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Thresholds
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.ros.clock import TICK
from stl_predictor.ros.lead_messages import lead_message
from stl_predictor.ros.parameters import PredictorSettings
from stl_predictor.ros.predictor.live import LivePredictor
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import LeadTracker
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.stamps import SECOND

TOPICS = (POSE_TOPIC, VELOCITY_TOPIC)
X, VX, VY = CHANNELS[0], CHANNELS[3], CHANNELS[4]
WINDOW = 3
CLOSING = Primitive(True, 0, WINDOW - 1, Predicate("vx", "<", -1.0), past=True)
SLIDING = closing_model(channels=(X, VX, VY))
MODELS = [
    SLIDING,
    replace(SLIDING, thresholds=Thresholds.for_alarm(0.99)),  # For few false alarms.
    replace(
        SLIDING, stages=(), formula=ScaledFormula((Conjunction((Condition(CLOSING, 0.1),), 2),), -2)
    ),
    replace(closing_model(channels=(X, VX, VY), method="staged"), steps=40),
]
CHOICES = {
    "timeout": [0.0, 0.25, 1.0],
    "gap": [0.0, 0.3, 5.0],
    "max_age": [0.0, 0.0, 0.4],
    "miss_cost": [1.0, 2.0, 20.0],
    "clear_threshold": [-1.0, 0.05, 0.3],
}


class Sent(NamedTuple):
    stamp: int
    lead: int
    closing: bool


class Road:
    """A lead's messages on their way to a node, and a record of what it has been told."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.live = LivePredictor(self.random.choice(MODELS), PredictorSettings())
        self.stamp = self.clock = START
        self.lead, self.closing = 0, False
        self.sent, self.in_transit = [], {topic: deque() for topic in TOPICS}
        self.answers, self.since_step = Counter(), 0
        self.forget()

    def forget(self):
        self.delivered, self.episode = set(), []
        self.latest_is_no_lead = dict.fromkeys(TOPICS, False)

    def send(self, topic, stamp, spoilt=None):
        serial = len(self.sent)
        self.sent.append(Sent(stamp, self.lead, self.closing))
        if topic == POSE_TOPIC:
            message = pose(stamp, spoilt or float(serial))
        else:
            message = velocity(stamp, spoilt or -2.0 * self.closing)
            message.twist.linear.y = spoilt or float(serial)
        self.in_transit[topic].append((serial, message, spoilt == math.inf))

    def drive(self):
        for _ in range(self.random.randint(1, 15)):
            self.stamp += PERIOD
            self.closing ^= self.random.random() < 0.15
            for topic in TOPICS:
                self.send(topic, self.stamp)
            self.deliver()
            self.pass_time(PERIOD)

    def lose_one_topic(self):
        topic = self.random.choice(TOPICS)
        for _ in range(self.random.randint(1, 12)):
            self.stamp += PERIOD
            self.send(topic, self.stamp)
            self.deliver()
            self.pass_time(PERIOD)

    def send_rubbish(self):
        self.stamp += PERIOD
        self.send(self.random.choice(TOPICS), self.stamp, self.random.choice([math.nan, -math.inf]))
        self.deliver()

    def repeat_a_message(self):
        for queue in self.in_transit.values():
            if queue:
                queue.append(queue[-1])

    def change_lead(self):
        for _ in range(self.random.randint(1, 8)):
            self.stamp += PERIOD
            for topic in TOPICS:
                self.send(topic, self.stamp, math.inf)
            self.deliver()
            self.pass_time(PERIOD)
        self.lead += 1

    def fall_silent(self):
        seconds = self.random.choice([0.2, 0.7, 1.5, 4])
        self.stamp += round(seconds * SECOND)
        self.pass_time(round(seconds * SECOND))

    def move_the_stamps(self):
        self.stamp += self.random.choice([-30, 30]) * SECOND

    def set_the_clock_right(self):
        self.clock = self.stamp

    def reset(self):
        self.judge([self.live.reset()])
        self.forget()

    def set_a_parameter(self):
        name, before = self.random.choice([*CHOICES, "model"]), self.live
        if name == "model":
            self.live = before.reconfigured(self.random.choice(MODELS), before.settings)
        else:
            settings = replace(before.settings, **{name: self.random.choice(CHOICES[name])})
            self.live = before.reconfigured(before.model, settings)
        if self.live is not before:
            assert name in ("model", "timeout", "gap")
            self.forget()

    def deliver(self):
        """Each topic keeps its order, but either may fall behind."""
        for topic in self.random.sample(TOPICS, 2):
            while self.in_transit[topic] and self.random.random() < 0.8:
                serial, message, self.latest_is_no_lead[topic] = self.in_transit[topic].popleft()
                self.delivered.add(serial)
                self.judge(self.live.receive(topic, message, self.clock))

    def pass_time(self, nanoseconds):
        for _ in range(nanoseconds // TICK):
            self.clock += TICK
            self.since_step += TICK
            self.judge(self.live.tick(TICK))

    def judge(self, answers):
        timeout = round(self.live.settings.timeout * SECOND) or SECOND // 2
        for answer in answers:
            self.answers[answer.name] += 1
            if answer.step is not None:
                self.episode = [*self.episode[: answer.step.number], answer.step]
                self.since_step = 0
            if answer.name == "clear":
                self.judge_clear(answer, timeout)
        if self.live.latest.name == "clear":  # The last word, which a consumer goes on holding.
            assert not any(self.latest_is_no_lead.values())
            assert self.since_step <= timeout + TICK

    def judge_clear(self, answer, timeout):
        step, settings = answer.step, self.live.settings
        assert step is not None
        assert len(self.episode) == step.number + 1
        for serial in serials(step):
            assert serial in self.delivered
            assert 0 <= step.stamp - self.sent[serial].stamp <= timeout
        assert abs(self.clock - step.stamp) <= (settings.max_age or math.inf) * SECOND
        assert len({self.sent[n].lead for past in self.episode for n in serials(past)}) == 1

        assert answer.probability < 0.5
        assert settings.clear_threshold < 0 or answer.probability < settings.clear_threshold
        evidence = self.episode[-WINDOW:] if self.live.model.sliding else self.episode[:WINDOW]
        assert step.stamp - evidence[-1].stamp <= SECOND
        assert not all(self.sent[serials(past)[1]].closing for past in evidence)


def serials(step):
    return int(step.values[0]), int(step.values[2])


EVENTS = {
    Road.drive: 12,
    Road.lose_one_topic: 2,
    Road.send_rubbish: 1,
    Road.repeat_a_message: 1,
    Road.change_lead: 2,
    Road.fall_silent: 2,
    Road.move_the_stamps: 1,
    Road.set_the_clock_right: 2,
    Road.reset: 1,
    Road.set_a_parameter: 4,
}


@pytest.mark.parametrize("seed", range(6))
def test_clear_is_said_only_on_fresh_input_from_one_lead_with_recent_evidence(seed):
    road = Road(seed)
    for event in road.random.choices(list(EVENTS), list(EVENTS.values()), k=400):
        event(road)
    assert min(road.answers[name] for name in ("clear", "crossing", "unknown")) >= 20


def answers_of_both_nodes(ego, others, crosswalk, angle):
    """Every answer on the way, with the step at which it was given. The world is turned."""
    ends = [
        complex(*line[at : at + 2]) * cmath.exp(1j * angle) for line in crosswalk for at in (0, 2)
    ]
    road_map = RoadMap([(end.real, end.imag) for end in ends], [[0, 9, 0, 12]])
    tracker = LeadTracker(road_map=road_map, heartbeat=True)
    live, others = LivePredictor(drive.MODEL, PredictorSettings()), drive.turned(others, angle)
    for own in drive.turned(ego, angle):
        stamp, bodies = START + own.step * TENTH, [r.body() for r in others if r.step == own.step]
        tracker.push_ego(stamp, own.odometry())
        for sample in tracker.push_others(stamp, object_list(bodies)):
            for answer in live.receive(CONTEXT_TOPIC, lead_message(CONTEXT_TOPIC, sample), stamp):
                yield own.step, answer
        live.tick(TENTH)
        yield own.step, live.latest


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("first_seen", ["driving", "waiting"])
def test_clear_is_never_said_past_a_car_that_waits(seed, first_seen):
    chance = random.Random(seed)
    lead, waits = drive.LEAD, range(45, 140)
    if first_seen == "waiting":
        lead = moving(1, lambda t: 60 + 0.5j, drive.STEPS)
        lead, waits = drive.changed(lead, drive.STEPS, yaw=math.pi * (seed % 2)), range(140)
    others = drive.with_ordinary_faults(seed, [lead, drive.BEYOND, drive.PEDESTRIAN])
    answers = answers_of_both_nodes(drive.EGO[:139], others, drive.CROSSWALK, chance.uniform(0, 6))
    said = Counter(answer.name for step, answer in answers if step in waits)
    assert said["clear"] == 0
    assert said["crossing"] > 100


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("distance", "steps", "crosswalk", "reason"),
    [
        (6, 50, drive.CROSSWALK, "positions have jumped"),
        (100_000, 999, drive.CROSSWALK, "the map lies far"),
        (0, 999, [], "the map has no crosswalk"),
    ],
)
def test_clear_is_said_only_where_the_map_can_see_ahead(seed, distance, steps, crosswalk, reason):
    chance = random.Random(seed)
    since = chance.randrange(10, 120) if distance else 0
    jump = cmath.rect(distance, chance.uniform(0, 6))
    others = drive.with_ordinary_faults(seed, [drive.LEAD, drive.BEYOND])
    ego, others = (drive.shifted(rows, jump, since) for rows in (drive.EGO, others))
    answers = list(answers_of_both_nodes(ego, others, crosswalk, chance.uniform(0, 6)))
    blind = [answer for step, answer in answers if since <= step < since + steps]
    assert {answer.name for answer in blind} == {"unknown"}
    assert reason in blind[-1].reason
    assert any(answer.name == "clear" for step, answer in answers if step < since) == (since > 0)
