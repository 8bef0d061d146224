"""A ground-truth topic's value at each step. It may be sent on change, or repeated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Indices, latest_at
from stl_predictor.data.dataset import Episode
from stl_predictor.data.samples import typical_interval
from stl_predictor.signals.stamps import SECOND

_INTERVALS_OF_SILENCE = 3
_FEWEST_FLICKERS, _FLICKER = 10, SECOND // 4


class Held(NamedTuple):
    """Values, each of which holds until the next."""

    times: Indices
    values: Floats

    def at(self, times: Indices, before: float) -> Floats:
        """`before` is the value until the first message."""
        return np.where(times < self.times[0], before, self.values[latest_at(self.times, times)])

    def labelled(self, episode: Episode, times: Indices, end: int) -> Episode:
        """The steps are at `times`. A message before `end` counts, if only between two steps."""
        truth = self.at(times, 0.0) > 0
        during = self.values[slice(*np.searchsorted(self.times, [times[0], end]))]
        return replace(episode, label=1 if truth.any() or (during > 0).any() else -1, truth=truth)

    def patience(self, gap: int) -> int | None:
        """The longest silence to expect of a topic that repeats itself. None for any other."""
        true, silences = self.values > 0, np.diff(self.times)
        patience = max(gap, _INTERVALS_OF_SILENCE * (typical_interval(self.times) or 0))
        repeats = (true[1:] == true[:-1]) & (silences <= patience)
        is_repeated = repeats.sum() >= _INTERVALS_OF_SILENCE and silences[repeats].sum() >= gap
        return patience if is_repeated else None

    def falls_silent_while_false(self, before: int, gap: int) -> bool:
        if self.values[-1] > 0 or before - self.times[-1] <= gap:
            return False
        patience = self.patience(gap)
        return patience is not None and bool(before - self.times[-1] > patience)

    @property
    def flickers(self) -> bool:
        """Whether it mostly changes faster than any pedestrian, as it does with two publishers."""
        spells = np.diff(self.times[1:][np.diff(self.values > 0)])
        return len(spells) >= _FEWEST_FLICKERS and bool(np.median(spells) < _FLICKER)


def with_lapses(truth: Held, gap: int) -> tuple[Held, Indices]:
    """Ends a true that a repeating publisher stops repeating. Also returns where that was.

    Such a publisher speaks only while the truth is true, or it has died.
    """
    times, true = truth.times, truth.values > 0
    patience = truth.patience(gap) if true[-1] else None
    if patience is None:
        return truth, times[:0]
    interval, silences = typical_interval(times) or 0, np.diff(times)
    lasts = np.flatnonzero(np.append((silences > patience) & true.all(), True))
    ends = times[lasts] + np.where(true.all(), interval, patience)
    lapsed = Held(np.insert(times, lasts + 1, ends), np.insert(truth.values, lasts + 1, 0.0))
    return lapsed, ends
