"""Each alarm and each missed crossing, and what the node would have said at that step."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from stl_predictor.evaluation.alarm_scores import alarms_of
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.learning.alarms import runs
from stl_predictor.model import Model, Prediction, Predictor
from stl_predictor.model.trees import CROSSING
from stl_predictor.signals.stamps import SECOND, nanoseconds


class Verdict(Enum):
    """The worst comes first."""

    MISSED = "missed crossing"
    FALSE = "false alarm"
    LATE = "late alarm"
    IN_TIME = "timely alarm"
    RIGHT = "right alarm"
    """With no deadline to meet: in an episode, or where no beginning was recorded."""


class Event(NamedTuple):
    outcome: Outcome
    step: int
    """Where the alarm went on. For a miss, the highest probability, or the episode's end."""
    verdict: Verdict
    delay: float | None = None
    """Seconds from the crossing's beginning to its alarm."""


def events_of(outcome: Outcome, deadline: float) -> list[Event]:
    """Each crossing's first alarm or its miss, and then each false alarm."""
    alarms = alarms_of(outcome)
    if outcome.model.sliding:
        crossings = np.column_stack([*runs(outcome.truth), alarms.detections]).tolist()
        events = [_of_crossing(outcome, begin, end, on, deadline) for begin, end, on in crossings]
    else:
        # An episode is scored by its last answer, so an alarm that does not last is a miss too.
        onsets = alarms.detections[alarms.detections >= 0].tolist()
        events = [Event(outcome, onset, Verdict.RIGHT) for onset in onsets]
        if outcome.episode.label == CROSSING and outcome.labels[-1] != CROSSING:
            events.append(Event(outcome, len(outcome.labels) - 1, Verdict.MISSED))
    return events + [Event(outcome, step, Verdict.FALSE) for step in alarms.false.tolist()]


def _of_crossing(outcome: Outcome, begin: int, end: int, onset: int, deadline: float) -> Event:
    if onset < 0:
        likeliest = np.nan_to_num(outcome.probabilities[begin:end], nan=-1).argmax()
        return Event(outcome, begin + int(likeliest), Verdict.MISSED)
    if outcome.episode.truth is None:
        return Event(outcome, onset, Verdict.RIGHT)
    delay = (onset - begin) * outcome.model.period
    verdict = Verdict.IN_TIME if delay <= nanoseconds(deadline) else Verdict.LATE
    return Event(outcome, onset, verdict, delay / SECOND)


def prediction_at(outcome: Outcome, step: int) -> Prediction:
    """What the node's own `Predictor` says at a step, with its reasons."""
    episode, predictor = outcome.episode, Predictor(outcome.model)
    rows = episode.values.T
    for row in rows[_first_step_that_matters(outcome, step) : step]:
        predictor.update(row)
    stale = episode.stale is not None and episode.stale[step]
    return predictor.update(rows[step], bool(stale))


def _first_step_that_matters(outcome: Outcome, step: int) -> int:
    """A sliding model forgets all before the window of its last step beyond a threshold."""
    model, before = outcome.model, outcome.votes[: step + 1]
    if not model.sliding:
        return 0
    decided = np.flatnonzero(
        (before > model.thresholds.crossing) | (before < model.thresholds.release_level)
    )
    return max(int(decided.max(initial=0)) - _memory(model), 0)


def _memory(model: Model) -> int:
    """How many steps back a sliding model's vote can depend on."""
    window = max([model.steps, *(test.horizon + 1 for test in model.primitives)])
    return window + max((rate.span for rate in model.rates), default=0)
