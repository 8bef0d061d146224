"""Each alarm and each missed crossing, and what the node would have said at that step."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from stl_predictor.evaluation.alarm_scores import alarms_of
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.learning.alarms import runs
from stl_predictor.model import Model, Prediction, Predictor
from stl_predictor.signals.stamps import SECOND, nanoseconds


class Verdict(Enum):
    """The worst comes first."""

    MISSED = "missed crossing"
    FALSE = "false alarm"
    LATE = "late alarm"
    IN_TIME = "timely alarm"
    RIGHT = "right alarm"
    """For a crossing whose beginning is not known."""


class Event(NamedTuple):
    outcome: Outcome
    step: int
    """Where the alarm went on, or where a missed crossing came nearest to raising one."""
    verdict: Verdict
    delay: float | None = None
    """Seconds from the crossing's beginning to its alarm."""


def events_of(outcome: Outcome, deadline: float) -> list[Event]:
    """One for each crossing, and then one for each false alarm, as the scores count them."""
    alarms, model = alarms_of(outcome), outcome.model
    is_timed = model.sliding and outcome.episode.truth is not None
    events = []
    for begin, end, onset in np.column_stack([*runs(outcome.truth), alarms.detections]).tolist():
        if onset < 0:
            events.append(Event(outcome, _nearest_to_alarm(outcome, begin, end), Verdict.MISSED))
        elif is_timed:
            delay = (onset - begin) * model.period
            verdict = Verdict.IN_TIME if delay <= nanoseconds(deadline) else Verdict.LATE
            events.append(Event(outcome, onset, verdict, delay / SECOND))
        else:
            events.append(Event(outcome, onset, Verdict.RIGHT))
    return events + [Event(outcome, step, Verdict.FALSE) for step in alarms.false.tolist()]


def _nearest_to_alarm(outcome: Outcome, begin: int, end: int) -> int:
    """An episode starts at even odds, which says nothing, so it is judged at its end."""
    if not outcome.model.sliding:
        return end - 1
    return begin + int(np.nan_to_num(outcome.probabilities[begin:end], nan=-1).argmax())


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
