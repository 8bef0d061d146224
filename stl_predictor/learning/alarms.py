"""Counts a sliding model's alarms against the crossings that happened, for tuning and scoring."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.model import Thresholds
from stl_predictor.model.labels import CROSSING
from stl_predictor.model.running.alarm import label_steps
from stl_predictor.signals.stamps import SECOND

HOUR = 3600 * SECOND
EARLY = 2 * SECOND
"""An alarm this long before the ground truth turns true is early, not false."""
MOST_THRESHOLDS = 200


class Alarms(NamedTuple):
    crossings: Indices
    """The step at which each crossing begins."""
    detections: Indices
    """For each crossing, the step at which its first alarm goes on, or -1."""
    false: Indices
    """The steps at which an alarm goes on outside any crossing."""

    @property
    def delays(self) -> Indices:
        """In steps, for each crossing that was detected."""
        return (self.detections - self.crossings)[self.detections >= 0]


def truth_of(episode: Episode) -> Flags:
    """The ground truth at each step. Where it was not recorded, the label stands for all steps."""
    if episode.truth is None:
        return np.full(episode.steps, episode.label == CROSSING)
    return episode.truth


def runs(flags: Flags) -> tuple[Indices, Indices]:
    """Where each run of true flags begins, and where it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def onsets_of(alarm: Flags, steps: Indices) -> Indices:
    """The steps at which an alarm goes on, from its state at the `steps` that have an answer.

    So an alarm that only stale input interrupts is still the same alarm.
    """
    return steps[runs(alarm)[0]]


def match_alarms(onsets: Indices, crossings: tuple[Indices, Indices], period: int) -> Alarms:
    """Only going on counts, so that an alarm which is never off detects nothing."""
    begins, ends = crossings
    opens = np.maximum(begins - EARLY // period, np.r_[0, ends][:-1])
    first, past = np.searchsorted(onsets, opens), np.searchsorted(onsets, ends)
    detections = np.where(first < past, np.r_[onsets, -1][first], -1)
    inside = np.searchsorted(opens, onsets, "right") > np.searchsorted(ends, onsets, "right")
    return Alarms(begins, detections, onsets[~inside])


class OperatingPoint(NamedTuple):
    thresholds: Thresholds
    detected: float
    in_time: float
    """Both are shares of the crossings."""
    false_alarms: float
    """An hour."""
    delay: float
    """The median, in seconds."""


class Drive(NamedTuple):
    """All three arrays are [steps]."""

    votes: Floats
    """A detector's probabilities. NaN is a step with no evidence."""
    truth: Flags
    stale: Flags

    @classmethod
    def of(cls, episode: Episode, votes: Floats) -> "Drive":
        stale = np.zeros(episode.steps, bool) if episode.stale is None else episode.stale
        return cls(votes, truth_of(episode), stale)


class Drives:
    """Drives on which to try thresholds. `period` and `deadline` are in nanoseconds."""

    def __init__(self, drives: Sequence[Drive], period: int, deadline: int) -> None:
        self._period, self._deadline = period, deadline
        self.hours = sum(len(drive.votes) for drive in drives) * period / HOUR
        # A pause between drives keeps alarms and crossings from running into the next.
        nothing = np.zeros(EARLY // period + 1, bool)
        pause = Drive(np.full(len(nothing), -1.0), nothing, nothing)
        parts = [part for drive in drives for part in (drive, pause)]
        votes, truth, stale = map(np.concatenate, zip(*parts, strict=True))
        self._crossings = runs(truth)
        self.crossings = len(self._crossings[0])
        # The answer can change only where the vote or the staleness does.
        self._steps = np.flatnonzero(np.r_[True, (votes[1:] != votes[:-1]) | np.diff(stale)])
        self._votes, self._answered = votes[self._steps], ~stale[self._steps]

    def at(self, thresholds: Thresholds) -> OperatingPoint:
        alarm = label_steps(thresholds, self._votes, is_current=True, holds=True) == CROSSING
        onsets = onsets_of(alarm[self._answered], self._steps[self._answered])
        alarms = match_alarms(onsets, self._crossings, self._period)
        delays, crossings = alarms.delays * self._period, max(self.crossings, 1)
        return OperatingPoint(
            thresholds,
            detected=len(delays) / crossings,
            in_time=int((delays <= self._deadline).sum()) / crossings,
            false_alarms=len(alarms.false) / self.hours,
            delay=float(np.median(delays)) / SECOND if len(delays) else np.nan,
        )

    def operating_points(self, most: int = MOST_THRESHOLDS) -> Iterator[OperatingPoint]:
        """What the alarm does at up to `most` thresholds, from the highest down."""
        levels = np.unique(self._votes[self._votes >= 0])
        between = (levels[:-1] + levels[1:])[::-1] / 2
        if len(between) > most:  # Few false alarms are what matters, so look closest at the top.
            between = between[np.unique(np.geomspace(1, len(between), most).astype(int)) - 1]
        return (self.at(Thresholds.for_alarm(level)) for level in [1.0, *between.tolist()])

    def points_within(self, false_alarms: float) -> list[OperatingPoint]:
        return _until_over(self.operating_points(), false_alarms)


def best_within(points: Iterable[OperatingPoint], false_alarms: float) -> OperatingPoint:
    """Of equally good thresholds, the highest."""
    return max(_until_over(points, false_alarms), key=lambda point: (point.in_time, point.detected))


def _until_over(points: Iterable[OperatingPoint], false_alarms: float) -> list[OperatingPoint]:
    """Stops at the first point over budget: far below it, alarms merge and only seem few."""
    return list(takewhile(lambda point: point.false_alarms <= false_alarms, points))
