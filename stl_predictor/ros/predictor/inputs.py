"""From live messages to the steps that `predict` takes, with what is wrong with each input."""

import math
import statistics
from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from stl_predictor.model import Model
from stl_predictor.ros.arrivals import Arrivals
from stl_predictor.ros.lead_messages import why_absent
from stl_predictor.signals.channels import frames_differ
from stl_predictor.signals.feeds import Feed, make_feeds
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import MUCH_SLOWER, Step, Stepper, Timing

NO_LEAD = "there is no lead"
_STAMPS_FOR_A_RATE = 10


@dataclass
class _FeedState:
    feed: Feed
    stamps: deque[int] = field(default_factory=lambda: deque(maxlen=_STAMPS_FOR_A_RATE))
    frame: str = ""
    fault: str = ""
    """Why its latest sample was dropped."""

    @property
    def interval(self) -> float:
        """The usual time from one sample to the next, or 0 until enough have come."""
        if len(self.stamps) < _STAMPS_FOR_A_RATE:
            return 0
        return statistics.median(later - earlier for earlier, later in pairwise(self.stamps))


class Inputs:
    """Times are in nanoseconds."""

    def __init__(self, model: Model, timeout: int | None, gap: int | None) -> None:
        self._stepper = Stepper(model.channels, Timing.of(model.period, timeout, gap))
        self.timeout = self._stepper.timeout
        # Topics that stop together reach the timeout a tick apart, so less counts as silence.
        self._silence = self.timeout // 2
        self._states = {feed.name: _FeedState(feed) for feed in make_feeds(model.channels)}
        self._by_topic: dict[str, list[_FeedState]] = {}
        for state in self._states.values():
            self._by_topic.setdefault(state.feed.topic, []).append(state)
        self._stamper: Stamper[tuple[float, ...]] = Stamper(self._states, self._stepper.gap)
        self.arrivals, self._feed_arrivals = Arrivals(self._by_topic), Arrivals(self._states)
        self.obstacles: dict[str, str] = {}
        """The topics whose latest message says that there can be no steps, and why."""

    @property
    def dropped(self) -> Counter[str]:
        return self._stepper.dropped + self._stamper.dropped

    def frame(self, topic: str) -> str:
        return next((state.frame for state in self._by_topic.get(topic, ())), "")

    def reset(self) -> None:
        self._stepper.reset()
        self.obstacles.clear()

    def receive(self, topic: str, message: Any, received: int) -> list[Step]:
        steps, stamp, obstacle = [], None, None
        for state in self._by_topic[topic]:
            sample = state.feed.read(message)
            if sample is None:
                if topic == CONTEXT_TOPIC:
                    obstacle = obstacle or why_absent(state.feed.channels[0].field, message)
                continue
            stamp, state.frame, values = sample
            self._feed_arrivals[state.feed.name].note()
            if values.count(math.inf) == len(values):
                obstacle = NO_LEAD
            for name, placed, held in self._stamper.place(state.feed.name, stamp, received, values):
                steps += self._push(name, placed, held)
        self.arrivals[topic].note(stamp, received)
        if obstacle:
            self.obstacles[topic] = obstacle
        else:
            self.obstacles.pop(topic, None)
        return steps

    def tick(self, elapsed: int) -> None:
        self.arrivals.tick(elapsed)
        self._feed_arrivals.tick(elapsed)

    def all_silent(self) -> bool:
        return len(self.arrivals.silent(self._silence)) == len(self._by_topic)

    def why_no_steps(self) -> str:
        silent = self.arrivals.silent(self._silence)
        causes = [f"nothing arrives on {topic}" for topic in silent]
        for name, state in self._states.items():
            if state.feed.topic in silent:
                continue
            if name in self._feed_arrivals.silent(self._silence):
                causes.append(f"nothing arrives on {name}")
            elif state.fault:
                causes.append(f"{state.feed.topic} is dropped as {state.fault}")
        return "; ".join(dict.fromkeys(causes)) or "the topics' stamps do not overlap"

    def warnings(self, ego_frame: str) -> list[str]:
        unstamped = {self._states[name].feed.topic for name in self._stamper.zero_stamped}
        warnings = self.arrivals.warnings(unstamped)
        period = self._stepper.period
        for state in self._states.values():
            topic, trained = state.feed.topic, state.feed.channels[0].frame
            # The context channels are the same in any frame.
            if topic != CONTEXT_TOPIC and frames_differ(state.frame, trained, ego_frame):
                warnings.append(
                    f"{topic} is in the frame '{state.frame}', "
                    f"but the model was trained in '{trained}'"
                )
            if state.interval > MUCH_SLOWER * period:
                warnings.append(
                    f"{topic} comes at {SECOND / state.interval:.3g} Hz, slower than "
                    f"the model's rate of {SECOND / period:.3g} Hz, so steps repeat its samples"
                )
        return list(dict.fromkeys(warnings))

    def _push(self, name: str, stamp: int, values: tuple[float, ...]) -> list[Step]:
        state, dropped = self._states[name], self._stepper.dropped
        before = dict(dropped)
        steps = self._stepper.push(name, stamp, values)
        state.fault = ""
        for reason, count in dropped.items():
            if count != before.get(reason) and reason != "overflow":  # That is another's silence.
                state.fault = reason
        if not state.fault:
            state.stamps.append(stamp)
        return steps
