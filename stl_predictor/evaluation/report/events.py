"""Each alarm and each missed crossing, and what the node would have said at that step."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import runs
from stl_predictor.counting.steps import stale_of
from stl_predictor.evaluation.alarm_scores import AlarmScores
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.scoring import Evaluation
from stl_predictor.model import Model, Prediction, Predictor
from stl_predictor.model.labels import CROSSING


class Verdict(Enum):
    """The worst comes first."""

    MISSED = "missed crossing"
    FALSE = "false alarm"
    LATE = "late alarm"
    IN_TIME = "timely alarm"
    RIGHT = "right alarm"
    """With no deadline to meet: in an episode, or where no beginning was recorded."""
    UNDER_WAY = "under-way crossing"
    """It began before its lead was in view, so no alarm is judged by it."""


class Event(NamedTuple):
    outcome: Outcome
    step: int
    """Where the alarm went on. For a miss, the highest probability, or the episode's end."""
    verdict: Verdict
    delay: float | None = None
    """Seconds from the crossing's beginning to its alarm."""


def events_of(evaluation: Evaluation) -> list[Event]:
    """Each crossing's first alarm or its miss, and each false alarm."""
    if evaluation.alarm_scores:
        return list(_of_long_drives(evaluation.outcomes, evaluation.alarm_scores))
    return [event for outcome in evaluation.outcomes for event in _of_episode(outcome)]


def _of_long_drives(outcomes: Sequence[Outcome], scores: AlarmScores) -> Iterator[Event]:
    steps, alarms, deadline = scores.steps, scores.alarms, scores.deadline

    def event(place: int, verdict: Verdict, delay: float | None = None) -> Event:
        episode, step = steps.locate(place)
        return Event(outcomes[episode], step, verdict, delay)

    for begin, end, is_under_way, is_timed, onset, delay in zip(
        *steps.crossings, alarms.detections, alarms.delays.tolist(), strict=True
    ):
        if is_under_way:
            yield event(begin, Verdict.UNDER_WAY)
        elif onset < 0:
            likeliest = np.nan_to_num(scores.probabilities[begin:end], nan=-1).argmax()
            yield event(begin + likeliest, Verdict.MISSED)
        elif is_timed:
            yield event(onset, Verdict.IN_TIME if delay <= deadline else Verdict.LATE, delay)
        else:
            yield event(onset, Verdict.RIGHT)
    for onset in alarms.false:
        yield event(onset, Verdict.FALSE)


def _of_episode(outcome: Outcome) -> list[Event]:
    """An episode is scored by its last answer, so an alarm that does not last is a miss too."""
    answered = np.flatnonzero(~np.isnan(outcome.probabilities))
    onsets = answered[runs(outcome.labels[answered] == CROSSING)[0]].tolist()
    if outcome.episode.label != CROSSING:
        return [Event(outcome, onset, Verdict.FALSE) for onset in onsets]
    events = [Event(outcome, onset, Verdict.RIGHT) for onset in onsets[:1]]
    if outcome.labels[-1] != CROSSING:
        events.append(Event(outcome, len(outcome.labels) - 1, Verdict.MISSED))
    return events


def prediction_at(outcome: Outcome, step: int) -> Prediction:
    """What the node's own `Predictor` says at a step, with its reasons."""
    episode, predictor = outcome.episode, Predictor(outcome.model)
    rows = episode.values.T
    for row in rows[_first_step_that_matters(outcome, step) : step]:
        predictor.update(row)
    return predictor.update(rows[step], bool(stale_of(episode)[step]))


def _first_step_that_matters(outcome: Outcome, step: int) -> int:
    """A sliding model forgets all before the window of its last step beyond a threshold."""
    model, before = outcome.model, outcome.votes[: step + 1]
    if not model.sliding:
        return 0
    decided = np.flatnonzero(
        (before > model.thresholds.crossing) | (before < model.thresholds.release_level)
    )
    return max(int(decided.max(initial=0)) - memory_of(model), 0)


def memory_of(model: Model) -> int:
    """How many steps back a sliding model's vote can depend on."""
    window = max([model.steps, *(test.horizon + 1 for test in model.primitives)])
    return window + max((rate.span for rate in model.rates), default=0)
