"""What the predictor node decides: an answer for each step, and a notice when there is no step."""

import math
from collections import deque
from typing import Any, NamedTuple

from stl_predictor.model import Model, Predictor
from stl_predictor.model.labels import NAMES, UNKNOWN
from stl_predictor.ros.arrivals import Activity, side_of_clock
from stl_predictor.ros.lead_messages import STALE, Place, Places, read_places, why_no_lead
from stl_predictor.ros.parameters import PredictorSettings
from stl_predictor.ros.predictor.inputs import NO_LEAD, Inputs
from stl_predictor.signals.channels import DEFAULT_CHANNELS, POSE_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, MAP_CHANNELS
from stl_predictor.signals.scene.lead import DEFAULT_EGO_FRAME
from stl_predictor.signals.stamps import SECOND, header_stamp, nanoseconds
from stl_predictor.signals.steps import Step

WAITING = "waiting for input"
_EXPIRED = (
    "the episode has expired; call ~/reset at the start of each approach, "
    "or for continuous driving train a model with --method sliding"
)
_CONTEXTS_KEPT = 500
"""How far `lead/context` may run ahead of the steps, with the hazard still in its place."""


class Answer(NamedTuple):
    reason: str
    step: Step | None = None
    name: str = NAMES[UNKNOWN]
    probability: float = math.nan
    formula: str = ""
    explanation: str = ""
    robustness: float | None = None


def notice(reason: str) -> Answer:
    """An `unknown` that belongs to no step."""
    return Answer(reason, explanation=reason)


class LivePredictor:
    """Takes the same steps as `predict`, and says why whenever there is none to take.

    Times are in nanoseconds.
    """

    def __init__(self, model: Model, settings: PredictorSettings) -> None:
        self.model = model
        fields = {(channel.topic, channel.field) for channel in model.channels}
        self.uses_map = any((channel.topic, channel.field) in fields for channel in MAP_CHANNELS)
        self.inputs = Inputs(model, nanoseconds(settings.timeout), nanoseconds(settings.gap))
        self._predictor = Predictor(model)
        self._contexts: deque[Any] = deque(maxlen=_CONTEXTS_KEPT)
        self._why_no_lead, self._context_arrivals = "", Activity()
        self._adopt(settings)
        self.reset()

    @property
    def errors(self) -> list[str]:
        reason = self.latest.reason
        if self.latest.step is None:
            return [] if reason.startswith((WAITING, NO_LEAD)) else [reason]
        return [reason] if reason.startswith(STALE) else []

    @property
    def warnings(self) -> list[str]:
        warnings = self.inputs.warnings(self.settings.ego_frame)
        if self.latest.reason == WAITING:
            return [WAITING, *warnings]
        if self.latest.step is not None and self.latest.step.number >= self.model.expiry:
            return [_EXPIRED, *warnings]
        return warnings

    def reconfigured(self, model: Model, settings: PredictorSettings) -> "LivePredictor":
        """Itself, with its episode and any alarm, unless the model or the steps are others."""
        same_steps = (settings.timeout, settings.gap) == (self.settings.timeout, self.settings.gap)
        if model != self.model or not same_steps:
            return LivePredictor(model, settings)
        self._adopt(settings)
        return self

    def reset(self) -> Answer:
        """Starts a new episode with the next input."""
        self.inputs.reset()
        self._news = Activity()  # Each step, and each word of why there is none.
        self.latest = notice(WAITING)
        return self.latest

    def receive(self, topic: str, message: Any, received: int) -> list[Answer]:
        if topic == CONTEXT_TOPIC:
            self._why_no_lead = why_no_lead(message)
            self._context_arrivals.note()
            is_reason_alone = self._why_no_lead and len(message.name) == 1
            if is_reason_alone or topic not in self.inputs.arrivals:
                return []
            self._contexts.append(message)
        answers = [self._answer(s, received) for s in self.inputs.receive(topic, message, received)]
        obstacles = self.inputs.obstacles
        # A topic that lags may complete steps from before the obstacle, which is then said again.
        if obstacles and (answers or topic in obstacles):
            self._news.note()
            reason = next(iter(obstacles.values()))
            if reason == NO_LEAD and self._why_no_lead:
                reason += f": {self._why_no_lead}"
            answers += self._announce(reason)
        return answers

    def tick(self, elapsed: int) -> list[Answer]:
        """Lets time pass, and returns an `unknown` if the news of the lead has stopped."""
        self.inputs.tick(elapsed)
        self._context_arrivals.tick(elapsed)
        if self._context_arrivals.silence > self.inputs.timeout:
            self._why_no_lead = ""
        if self.latest.reason == WAITING and self.inputs.all_silent() and not self._why_no_lead:
            return []
        self._news.tick(elapsed)
        if self._news.silence <= self.inputs.timeout:
            return []
        return self._announce(self._why_no_lead or f"{STALE}: {self.inputs.why_no_steps()}")

    def places(self, step: Step | None) -> Places:
        """Where things are at a step, as far as the model's inputs tell."""
        for context in reversed(self._contexts):
            if step is None or step.stale:
                latest = read_places(context)
                return Places(latest.frame, latest.ego)
            if (header_stamp(context) or 0) <= step.stamp:
                return read_places(context)
        frame = self.inputs.frame(POSE_TOPIC) or self.settings.ego_frame or DEFAULT_EGO_FRAME
        if step is None or step.stale:
            return Places(frame)
        fields = ((channel.topic, channel.field) for channel in self.model.channels)
        seen = dict(zip(fields, step.values, strict=True))
        x, y, z = (seen.get((channel.topic, channel.field)) for channel in DEFAULT_CHANNELS[:3])
        return Places(frame, lead=None if x is None else Place(x, y or 0.0, z or 0.0))

    def _adopt(self, settings: PredictorSettings) -> None:
        crossing, clear = settings.crossing_threshold, settings.clear_threshold
        self._predictor.thresholds = self.model.thresholds.adjusted(
            None if crossing < 0 else crossing, None if clear < 0 else clear, settings.miss_cost
        )
        self.settings = settings

    def _answer(self, step: Step, received: int) -> Answer:
        if step.number == 0:
            self._predictor.reset()
        said = self._predictor.update(step.values, step.stale)
        self._news.note()
        age = received - step.stamp
        if 0 < self.settings.max_age < abs(age) / SECOND:
            reason = f"{STALE}: it is more than max_age {side_of_clock(age)}"
            self.latest = Answer(reason, step, explanation=reason)
        else:
            texts = said.formula, said.explanation
            self.latest = Answer(
                said.reason, step, said.name, said.probability, *texts, said.robustness
            )
        return self.latest

    def _announce(self, reason: str) -> list[Answer]:
        if self.latest.step is None and self.latest.reason == reason:
            return []
        self.latest = notice(reason)
        return [self.latest]
