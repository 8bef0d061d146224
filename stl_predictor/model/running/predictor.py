"""Runs a model on steps as they arrive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from stl_predictor.errors import DataError
from stl_predictor.model.definition.model import Model
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES, UNKNOWN
from stl_predictor.model.running.alarm import Alarm, Thresholds
from stl_predictor.model.running.vote import Ballot, Grounds
from stl_predictor.model.words.sentence import sentence
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals.rates import RateTracker
from stl_predictor.signals.stamps import SECOND

_REASONS = {
    CROSSING: "the probability is above the threshold for crossing",
    CLEAR: "the probability is below the threshold for clear",
    UNKNOWN: "the evidence is inconclusive",
}
_HELD = "the alarm holds until the probability is below the release level"
_NOT_CURRENT = "the probability is low, but too little recent input bears it out"
_NOT_KNOWN = "the probability is low so far, but too few steps have been seen to be sure"


@dataclass(slots=True)
class _Evidence:
    """What lies behind an answer. Its texts are built only when someone reads them."""

    ballot: Ballot
    step: int
    label: int
    thresholds: Thresholds
    vocabulary: Vocabulary
    _grounds: Grounds | None = None
    _explanation: str = ""

    @property
    def grounds(self) -> Grounds:
        self._grounds = self._grounds or self.ballot.grounds(self.label, self.thresholds)
        return self._grounds

    @property
    def explanation(self) -> str:
        self._explanation = self._explanation or sentence(
            self.label, self.grounds, self.step, self.vocabulary
        )
        return self._explanation


@dataclass(frozen=True)
class Prediction:
    step: int
    label: int
    """1 for crossing, -1 for clear, 0 for unknown."""
    probability: float
    """Of a crossing. NaN where the input is stale or the episode has expired."""
    reason: str
    _evidence: _Evidence | None = field(default=None, repr=False, compare=False)
    robustness: float | None = field(default=None, compare=False)
    """Positive while the alarm's formula holds. NaN with no evidence; None with no such formula."""

    @property
    def name(self) -> str:
        return NAMES[self.label]

    @property
    def formula(self) -> str:
        """The conditions that gave this answer, as one STL formula that the signal satisfies."""
        return self._evidence.grounds.formula if self._evidence else ""

    @property
    def explanation(self) -> str:
        """The most telling of those conditions in one sentence, with the values seen."""
        return self._evidence.explanation if self._evidence else self.reason


class Predictor:
    """Give it each step's values, in the order of `model.channels`, one period apart."""

    def __init__(self, model: Model, thresholds: Thresholds | None = None) -> None:
        self._model = model
        self.thresholds = thresholds or model.thresholds
        """They may be replaced at any time, and apply from the next step."""
        self._vocabulary = Vocabulary(model)
        self.reset()

    def reset(self) -> None:
        """Starts a new episode."""
        model = self._model
        self._step = 0
        self._rates = RateTracker(model.rates, model.period)
        self._monitor = model.vote.monitor()
        self._alarm = Alarm(holds=model.sliding)
        self._evidence: _Evidence | None = None

    def update(self, values: Sequence[float], stale: bool = False) -> Prediction:
        """Takes the next step. `stale` says that the values are too old to answer from."""
        model, step, row = self._model, self._step, [float(value) for value in values]
        if len(row) != len(model.channels) or not all(map(math.isfinite, row)):
            raise DataError(f"step {step} must be {len(model.channels)} finite numbers, not {row}")
        self._step += 1
        if step >= model.expiry:
            return self._unknown(step, math.nan, "the episode has expired")
        ballot = self._monitor.update(
            step, [*self._rates.update(row), step * model.period / SECOND]
        )
        if ballot is None:
            prediction = self._unknown(step, model.prior, "no evidence yet")
        else:
            prediction = self._answer(step, ballot)
        return self._unknown(step, math.nan, "the input is stale") if stale else prediction

    def _unknown(self, step: int, probability: float, reason: str) -> Prediction:
        robustness = math.nan if self._model.formula else None
        return Prediction(step, UNKNOWN, probability, reason, robustness=robustness)

    def _answer(self, step: int, ballot: Ballot) -> Prediction:
        thresholds, probability = self.thresholds, ballot.probability
        sides = ballot.sides(thresholds)
        label = self._alarm.update(sides, step - ballot.newest <= self._model.shelf_life)
        reason, robustness = _REASONS[label], ballot.robustness(thresholds, sides)
        if label == UNKNOWN and (sides.is_low or probability < thresholds.clear):
            reason = _NOT_CURRENT if sides.is_low else _NOT_KNOWN
            return Prediction(step, label, probability, reason, robustness=robustness)
        if label == CROSSING and not sides.sets_on:
            reason, thresholds = _HELD, Thresholds(thresholds.release_level, thresholds.clear)
        # A stage's ballot stands for many steps, as do its texts.
        last = self._evidence
        if not (
            last and last.ballot is ballot and (last.label, last.thresholds) == (label, thresholds)
        ):
            self._evidence = _Evidence(ballot, step, label, thresholds, self._vocabulary)
        return Prediction(step, label, probability, reason, self._evidence, robustness)
