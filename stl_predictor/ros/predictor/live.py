"""What the predictor node decides: from live messages to answers. It does not import ROS."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from stl_predictor.model import Model, Predictor, Thresholds
from stl_predictor.model.trees import NAMES, UNKNOWN
from stl_predictor.ros.arrivals import Intake, Silence
from stl_predictor.signals.channels import POSE_TOPIC, sample_reader
from stl_predictor.signals.scene.lead import DEFAULT_EGO_FRAME
from stl_predictor.signals.steps import Step, Stepper

WAITING = "waiting for input"
NO_LEAD = "there is no lead"


class Answer(NamedTuple):
    """One prediction. With only a reason, it is an `unknown` that belongs to no step."""

    reason: str
    step: Step | None = None
    name: str = NAMES[UNKNOWN]
    probability: float = math.nan
    formula: str = ""
    explanation: str = ""


def notice(reason: str) -> Answer:
    return Answer(reason, explanation=reason)


class LivePredictor:
    """Takes the same steps as `predict`, and says why whenever there is none to take.

    `has_header` names the model's topics. Times are in nanoseconds.
    """

    def __init__(
        self,
        model: Model,
        thresholds: Thresholds,
        has_header: Mapping[str, bool],
        timeout: int | None = None,
        gap: int | None = None,
    ) -> None:
        self.model = model
        self._predictor = Predictor(model, thresholds)
        self._stepper = Stepper(model.channels, model.period, timeout, gap)
        self.intake = Intake(has_header, self._stepper.gap)
        self._readers = {topic: sample_reader(model.channels, topic) for topic in has_header}
        self._trained_frames = {c.topic: c.frame for c in model.channels if has_header[c.topic]}
        self._frames: dict[str, str] = {}
        self._faults: dict[str, str] = {}
        self._no_steps = Silence()
        self.latest = notice(WAITING)

    @property
    def dropped(self) -> Counter[str]:
        return self._stepper.dropped + self.intake.dropped

    @property
    def frame(self) -> str:
        """The frame that the lead's position arrives in."""
        return self._frames.get(POSE_TOPIC) or DEFAULT_EGO_FRAME

    @property
    def errors(self) -> list[str]:
        step, reason = self.latest.step, self.latest.reason
        stale = reason not in (WAITING, NO_LEAD) if step is None else step.stale
        return [reason] if stale else []

    @property
    def warnings(self) -> list[str]:
        waiting = [WAITING] if self.latest.reason == WAITING else []
        frames = [
            f"{topic} is in the frame '{frame}', but the model was trained in '{trained}'"
            for topic, frame in self._frames.items()
            if (trained := self._trained_frames[topic]) and frame.lstrip("/") != trained.lstrip("/")
        ]
        return waiting + self.intake.problems + frames

    def reset(self) -> Answer:
        """Starts a new episode with the next input."""
        self._stepper.reset()
        self._no_steps = Silence()
        self.latest = notice(WAITING)
        return self.latest

    def receive(self, topic: str, message: Any, received: int) -> list[Answer]:
        if topic in self._trained_frames:
            self._frames[topic] = message.header.frame_id
        answers = []
        for stamp, placed in self.intake.take(topic, message, received):
            values = self._readers[topic](placed)
            answers += [self._answer(step) for step in self._push(topic, stamp, values)]
            if all(value == math.inf for value in values):
                answers += self._announce(NO_LEAD)
        return answers

    def tick(self, elapsed: int) -> list[Answer]:
        """Lets time pass, and returns an `unknown` if the steps have stopped."""
        self.intake.tick(elapsed)
        # Topics that stop together reach the timeout a tick apart, so half of it counts as silence.
        silent = self.intake.silent(self._stepper.timeout // 2)
        if self.latest.reason == WAITING and len(silent) == len(self._readers):
            return []
        self._no_steps.tick(elapsed)
        if self._no_steps.length <= self._stepper.timeout or self.latest.reason == NO_LEAD:
            return []
        return self._announce(f"the input is stale: {self._cause(silent)}")

    def _push(self, topic: str, stamp: int, values: tuple[float, ...]) -> list[Step]:
        before = dict(self._stepper.dropped)
        steps = self._stepper.push(topic, stamp, values)
        self._faults.pop(topic, None)
        for reason, count in self._stepper.dropped.items():
            if count != before.get(reason) and reason != "overflow":  # That is another's silence.
                self._faults[topic] = reason
        return steps

    def _answer(self, step: Step) -> Answer:
        if step.number == 0:
            self._predictor.reset()
        said = self._predictor.update(step.values, step.stale)
        self._no_steps.broken = True
        self.latest = Answer(
            said.reason, step, said.name, said.probability, said.formula, said.explanation
        )
        return self.latest

    def _cause(self, silent: list[str]) -> str:
        causes = [f"nothing arrives on {topic}" for topic in silent] + [
            f"{topic} is dropped as {fault}"
            for topic, fault in sorted(self._faults.items())
            if topic not in silent
        ]
        return "; ".join(causes) or "the topics' stamps do not overlap"

    def _announce(self, reason: str) -> list[Answer]:
        if self.latest.step is None and self.latest.reason == reason:
            return []
        self.latest = notice(reason)
        return [self.latest]
