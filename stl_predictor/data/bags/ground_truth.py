"""A ground-truth topic's value at each step. It seldom has a header, and may be sent on change."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.bags.timeline import Timeline, Times
from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.signals.stamps import SECOND

_INTERVALS_OF_SILENCE = 3
_FEWEST_FLICKERS, _FLICKER = 10, SECOND // 4


class Held(NamedTuple):
    """Values in drive time, each of which holds until the next."""

    times: Times
    values: NDArray[np.float64]

    def at(self, times: Times, before: float) -> NDArray[np.float64]:
        """`before` is the value until the first message."""
        latest = np.searchsorted(self.times, times, side="right") - 1
        return np.where(latest < 0, before, self.values[latest])

    def is_ever_true(self, first: int, end: int) -> bool:
        """Whether a message in that time says true, if only between two steps."""
        return bool((self.values[slice(*np.searchsorted(self.times, [first, end]))] > 0).any())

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


def hold_topic(track: Samples, timeline: Timeline, gap: int) -> Held:
    """Goes by the topic's own stamps where it has some that are on the input's clock."""
    times = timeline.of_messages(track.received)
    if (stamped := track.stamped).any():
        own = timeline.of_stamps(track.stamps[stamped], track.received[stamped])
        if np.isin(own, times).any() or abs(np.median(own - times[stamped])) <= gap:
            times[stamped] = own
    order = np.argsort(times, kind="stable")
    return Held(times[order], track.values[order, 0])


def with_lapses(truth: Held, gap: int) -> tuple[Held, Times]:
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
