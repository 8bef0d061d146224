"""Matches a detector's alarms to the crossings, and finds its thresholds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.model import Thresholds
from stl_predictor.model.labels import CROSSING
from stl_predictor.model.running.alarm import label_steps
from stl_predictor.signals.stamps import SECOND

DEADLINE = 2.5
"""Seconds after the truth turns true, until which an alarm is in time."""
MOST_THRESHOLDS = 120


class Alarms(NamedTuple):
    """Places are among the counted steps."""

    detections: Indices
    """For each crossing, where its first alarm goes on, or -1."""
    delays: Floats
    """For each crossing, in seconds. NaN if it was missed, or its beginning is not known."""
    false: Indices
    """Where an alarm goes on outside any crossing."""

    def in_time(self, deadline: float) -> Flags:
        return self.delays <= deadline


class OperatingPoint(NamedTuple):
    thresholds: Thresholds
    detected: float
    in_time: float
    """Both are shares of the crossings."""
    false_alarms: float
    """An hour."""


class Scorer:
    """One detector's probabilities at the counted steps. NaN is a step with no evidence."""

    def __init__(self, steps: CountedSteps, votes: Sequence[Floats]) -> None:
        """`votes` has an array for each episode."""
        self.steps = steps
        # All episodes end to end, each followed by a vote that releases any alarm.
        self._all_votes = np.concatenate([np.append(each, -1.0) for each in votes])
        self._greater_of_last_two = np.maximum(self._all_votes, np.r_[np.inf, self._all_votes[:-1]])
        starts = np.cumsum([0, *(len(each) + 1 for each in votes)])
        self._counted = starts[steps.episode] + steps.step
        self.votes: Floats = self._all_votes[self._counted]
        # An alarm that only stale input interrupts is still the same alarm.
        self._answered = np.flatnonzero(~steps.stale & ~np.isnan(self.votes))
        self._answer_numbers = np.full(len(self._all_votes), -1)
        self._answer_numbers[self._counted[self._answered]] = np.arange(len(self._answered))
        self._opens_lead = self._first_answers(steps.is_new_lead)
        self._opens_view = self._first_answers(steps.is_first_sight)
        # From where an alarm detects each crossing.
        self._opens = np.maximum(steps.earliest_alarms(), np.r_[0, steps.crossings.ends][:-1])

    def alarms(self, is_on: Flags) -> Alarms:
        """Only going on counts: an alarm that is on from a lead's first answer detects nothing."""
        return self._matched(np.flatnonzero(is_on[self._answered]))

    def _matched(self, alarming: Indices) -> Alarms:
        """`alarming` has, in order, the numbers of the answers that are `crossing`."""
        clock, (begins, ends, _, is_timed) = self.steps.clock, self.steps.crossings
        rises = alarming[self._opens_lead[alarming] | (np.diff(alarming, prepend=-2) > 1)]
        onsets, seen = self._answered[rises], self._answered[rises[~self._opens_view[rises]]]
        first, past = seen.searchsorted(self._opens), seen.searchsorted(ends)
        detections = np.where(first < past, np.r_[seen, -1][first], -1)
        delays = (clock[detections] - clock[begins]) * self.steps.period / SECOND
        is_inside = self._opens.searchsorted(onsets, "right") > ends.searchsorted(onsets, "right")
        return Alarms(
            detections, np.where(is_timed & (detections >= 0), delays, np.nan), onsets[~is_inside]
        )

    def at(self, thresholds: Thresholds, deadline: float) -> OperatingPoint:
        # Of the many steps in a row that release an alarm, only the first can matter.
        places = np.flatnonzero(~(self._greater_of_last_two < thresholds.release_level))
        labels = label_steps(thresholds, self._all_votes[places], is_current=False, holds=True)
        alarming = self._answer_numbers[places[labels == CROSSING]]
        alarms, crossings = self._matched(np.sort(alarming[alarming >= 0])), self.steps.crossings
        is_detected = (alarms.detections >= 0)[~crossings.is_under_way]
        return OperatingPoint(
            thresholds,
            detected=int(is_detected.sum()) / max(len(is_detected), 1),
            in_time=int(alarms.in_time(deadline).sum()) / max(int(crossings.is_timed.sum()), 1),
            false_alarms=len(alarms.false) / self.steps.hours,
        )

    def operating_points(
        self, deadline: float, clear: float | None = None, most: int = MOST_THRESHOLDS
    ) -> Iterator[OperatingPoint]:
        """What the alarm does at up to `most` thresholds, from the highest down."""
        levels = np.unique(self.votes[self._answered])
        between = (levels[:-1] + levels[1:])[::-1] / 2
        if len(between) > most:  # Few false alarms are what matters, so look closest at the top.
            between = between[np.unique(np.geomspace(1, len(between), most).astype(int)) - 1]
        for level in [1.0, *between.tolist()]:
            yield self.at(Thresholds.for_alarm(level, clear), deadline)

    def _first_answers(self, is_start: Flags) -> Flags:
        return np.diff(np.cumsum(is_start)[self._answered], prepend=0) > 0


def within(points: Iterable[OperatingPoint], false_alarms: float) -> list[OperatingPoint]:
    """Stops at the first point over budget: far below it, alarms merge and only seem few."""
    return list(takewhile(lambda point: point.false_alarms <= false_alarms, points))


def best_within(points: Iterable[OperatingPoint], false_alarms: float) -> OperatingPoint:
    """Of equally good thresholds the lowest, which alarms soonest. If none detects, the highest."""
    allowed = within(points, false_alarms)
    best = max(reversed(allowed), key=lambda p: (p.in_time, p.detected, -p.false_alarms))
    return best if best.detected else allowed[0]
