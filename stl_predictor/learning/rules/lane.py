"""Long drives as examples, weighted so that the loss rewards an alarm in time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Indices, sums_by
from stl_predictor.data.dataset import Dataset, Episode, stated_groups
from stl_predictor.learning.alarms import EARLY, runs, truth_of
from stl_predictor.learning.folds import deal
from stl_predictor.learning.rules.examples import FOLDS, Examples
from stl_predictor.model import Model
from stl_predictor.model.labels import CLEAR, CROSSING, UNKNOWN
from stl_predictor.signals.stamps import SECOND

# What a second weighs. The time up to a crossing's deadline weighs 1 more.
CLEAR_SECOND, CROSSING_SECOND = 0.4, 0.2


class Thinning(NamedTuple):
    """Neighbouring steps are near copies, so only every so many become examples."""

    enough: int
    widest_stride: int
    """In nanoseconds. However long the drives, no short event may fall between two examples."""


_THINNING = {CROSSING: Thinning(15_000, SECOND // 4), CLEAR: Thinning(40_000, SECOND)}


def step_labels(episode: Episode) -> Indices:
    """The label of each step, or UNKNOWN where there is none to learn from."""
    if episode.truth is not None:
        labels = np.where(episode.truth, CROSSING, CLEAR)
    else:
        labels = np.full(episode.steps, UNKNOWN if episode.label == CROSSING else episode.label)
        labels[-1] = episode.label
    return labels if episode.stale is None else np.where(episode.stale, UNKNOWN, labels)


class Lane:
    """All drives end to end. Copies of its first step go before each, so no window spans two."""

    def __init__(self, dataset: Dataset, model: Model, seed: int) -> None:
        self.period, self._window, lead_in = dataset.period, model.steps, model.steps - 1
        ends = np.cumsum(dataset.lengths + lead_in).tolist()
        self.places = [
            slice(end - e.steps, end) for e, end in zip(dataset.episodes, ends, strict=True)
        ]
        self.signal = {name: np.empty((1, ends[-1])) for name in model.rows}
        self.labels = np.zeros(ends[-1], np.int8)
        self.truth, self.stale = np.zeros((2, ends[-1]), bool)
        self._is_timed = [episode.truth is not None for episode in dataset.episodes]
        for episode, place in zip(dataset.episodes, self.places, strict=True):
            for name, values in model.signal(episode.values).items():
                self.signal[name][0, place.start - lead_in : place.start] = values[0]
                self.signal[name][0, place] = values
            self.labels[place], self.truth[place] = step_labels(episode), truth_of(episode)
            self.stale[place] = False if episode.stale is None else episode.stale
        self.groups = self._grouped(
            np.repeat(stated_groups(dataset.episodes), dataset.lengths + lead_in)
        )
        crossing = sums_by(self.groups, self.labels == CROSSING)
        count = min(FOLDS, max(int(np.count_nonzero(crossing)), 2))
        self.folds = deal(crossing, np.bincount(self.groups), count, seed)[self.groups]

    def _grouped(self, stated: Indices) -> Indices:
        """Too few recordings for the folds are cut into drives, and those between their crossings.

        The cut is halfway, since an alarm that outlasts its crossing would be false in the next.
        """
        if len(np.unique(stated[self.labels == CROSSING])) >= FOLDS:
            return stated
        is_cut = np.zeros(len(stated), bool)
        is_cut[[place.stop for place in self.places[:-1]]] = True
        for place in self.places:
            begins, ends = runs(self.truth[place])
            is_cut[place.start + (ends[:-1] + begins[1:]) // 2] = True
        return np.cumsum(is_cut)

    def pieces(self) -> list[slice]:
        """The drives, cut wherever the fold changes."""
        pieces = []
        for place in self.places:
            cuts = place.start + 1 + np.flatnonzero(np.diff(self.folds[place]))
            pieces += [slice(*ends) for ends in pairwise([place.start, *cuts.tolist(), place.stop])]
        return pieces

    def examples(self, deadline: int) -> Examples:
        chosen, strides = [], []
        for label, thinning in _THINNING.items():
            steps = np.flatnonzero(self.labels == label)
            widest = max(thinning.widest_stride // self.period, 1)
            stride = min(len(steps) // thinning.enough + 1, widest)
            chosen.append(steps[::stride])
            strides.append(np.full(len(chosen[-1]), float(stride)))
        steps, stands_for = np.concatenate(chosen), np.concatenate(strides)
        return Examples(
            signal=self.signal,
            lanes=np.zeros(len(steps), np.int64),
            steps=steps,
            positive=self.labels[steps] == CROSSING,
            weights=self._weights(deadline)[steps] * stands_for,
            shares=self._shares()[steps] * stands_for,
            groups=self.groups[steps],
            folds=self.folds[steps],
        )

    def _shares(self) -> Floats:
        """With one label, a crossing begins anywhere in the last window, so it fills half of it.

        Its one example stands for those steps. Otherwise it would seem rare enough for `clear`.
        """
        shares = np.ones(len(self.labels))
        for place, is_timed in zip(self.places, self._is_timed, strict=True):
            if not is_timed and self.truth[place.start]:
                shares[place] = (1 + min(self._window, place.stop - place.start)) / 2
        return shares

    def _weights(self, deadline: int) -> Floats:
        """The lead takes time to react, so a step weighs more the nearer it is to the deadline."""
        seconds = self.period / SECOND
        weights = np.where(self.labels == CLEAR, CLEAR_SECOND * seconds, 1.0)
        for place, is_timed in zip(self.places, self._is_timed, strict=True):
            drive, truth = weights[place], self.truth[place]
            if not is_timed:  # With one label, it weighs as much as a crossing.
                np.maximum(drive, 1 / len(drive), out=drive)
                continue
            for begin, end in zip(*runs(truth), strict=True):
                just_before = slice(max(begin - EARLY // self.period, 0), begin)
                drive[just_before][~truth[just_before]] = 0  # An alarm there is not false.
                drive[begin:end] = CROSSING_SECOND * seconds
                ramp = np.arange(1, min(end - begin, deadline // self.period + 1) + 1)
                drive[begin : begin + len(ramp)] += ramp / ramp.sum()
        return weights
