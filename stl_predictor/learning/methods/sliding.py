"""The sliding method: one vote over the latest window, learned from drives of any length.

Most windows are plainly clear. So each tree grows on a small draw that favours the windows which
the other trees get wrong, and all the weights are then fitted again on every drive.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.learning.boosting import normalised, rounded
from stl_predictor.learning.calibration import calibrate
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.methods.alarm_loss import AlarmLoss, Fit
from stl_predictor.learning.search.problem import Sample, Signals
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.ensemble import Stage, Voter
from stl_predictor.model.trees import CLEAR, CROSSING, UNKNOWN, Branch, Tree, classify, primitives
from stl_predictor.parallel import track

DRAW = 1000
CHANNEL_SHARE = 1 / 3
"""Each tree is offered part of the channels, so that the next best get their turn."""
PASSES, FEWEST_TURNS = 3, 12
PRICE, PRICE_SHARE = 7.0, 0.1
"""A primitive must lower the loss by this many nats, or on little data by this share of it."""
QUANTILES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85)


def window_labels(episode: Episode, steps: int) -> Indices:
    """The label of the window that starts at each step, or 0 where there is none to learn from."""
    if episode.truth is not None:
        at_end = np.where(episode.truth, CROSSING, CLEAR)
    elif episode.label == CROSSING:
        at_end = np.r_[np.zeros(episode.steps - 1, int), CROSSING]
    else:
        at_end = np.full(episode.steps, episode.label)
    if episode.stale is not None:
        at_end = np.where(episode.stale, UNKNOWN, at_end)
    labels = np.zeros(episode.steps, np.int64)
    labels[: max(episode.steps - steps + 1, 0)] = at_end[steps - 1 :]
    return labels


class _Ensemble(NamedTuple):
    trees: dict[int, tuple[Tree, Floats]]
    """By place in the vote, each with its votes on the windows."""
    fit: Fit

    def cost(self, price: float) -> float:
        return self.fit.loss + price * sum(len(primitives(tree)) for tree, _ in self.trees.values())


class SlidingLearner:
    def __init__(self, dataset: Dataset, drives: Signals, steps: int, grower: Grower) -> None:
        self._drives, self._windows, self._steps = drives, drives.windows(steps), steps
        self._grower = grower
        self._rng = np.random.default_rng(grower.settings.seed)
        self._labels = np.concatenate([window_labels(e, steps) for e in dataset.episodes])
        for label, ending in ((CROSSING, "in"), (CLEAR, "clear of")):
            if label not in self._labels:
                raise DataError(
                    f"no window of {steps} steps ends {ending} a crossing, so there is one class "
                    "only; add drives, or shorten --window"
                )
        self._every = np.flatnonzero(self._labels)
        self._loss = AlarmLoss(self._every, self._labels[self._every] == CROSSING, steps)

    @property
    def prior(self) -> float:
        return rounded(np.mean(self._labels[self._every] == CROSSING))

    def learn(self) -> list[Stage]:
        """Fills each place in the vote, then regrows each in turn, keeping what costs least."""
        size, best = self._grower.settings.trees, _Ensemble({}, self._loss.fit([], np.zeros(2)))
        price = min(PRICE, PRICE_SHARE * best.fit.loss)
        turns = max(PASSES * size, FEWEST_TURNS)
        for turn in track(range(turns), "Growing trees", turns):
            place = turn % size
            others = {other: tree for other, tree in best.trees.items() if other != place}
            without = self._refit(best, others) if place in best.trees else best
            grown = (
                self._refit(
                    without, {**others, place: (tree, self._votes(tree, self._loss.starts))}
                )
                for tree in self._candidates(self._draw(without.fit.pressure))
            )
            best = min(best, without, *grown, key=lambda ensemble: ensemble.cost(price))
        voters = normalised(
            Voter(tree if weight > 0 else _inverted(tree), abs(weight))
            for (tree, _), weight in zip(best.trees.values(), best.fit.weights, strict=True)
        )
        if not voters:
            return []
        votes = np.sum([v.weight * self._votes(v.tree, self._every) for v in voters], axis=0)
        return [Stage(self._steps - 1, voters, *calibrate(votes, self._labels[self._every]))]

    def _refit(self, old: _Ensemble, trees: dict[int, tuple[Tree, Floats]]) -> _Ensemble:
        weights = dict(zip(old.trees, old.fit.weights, strict=True))
        guess = np.r_[old.fit.offsets, [weights.get(place, 0) for place in trees]]
        return _Ensemble(trees, self._loss.fit([votes for _, votes in trees.values()], guess))

    def _draw(self, pressure: Floats) -> Sample:
        """Draws at even intervals of the summed pressure, which spreads the draw over time too."""
        summed = np.cumsum(pressure)
        marks = (np.arange(DRAW) + self._rng.random(DRAW)) * (summed[-1] / DRAW)
        drawn, times = np.unique(np.searchsorted(summed[:-1], marks), return_counts=True)
        sample = Sample.of(self._windows, self._steps, self._loss.starts[drawn], self._labels)
        count = len(self._drives.names)
        channels = np.sort(self._rng.permutation(count)[: max(3, round(count * CHANNEL_SHARE))])
        return replace(sample, weights=times / DRAW, channels=tuple(channels.tolist()))

    def _candidates(self, sample: Sample) -> Iterator[Tree]:
        """A tree, and the same with other thresholds at its root.

        The search counts windows, while one window is enough for an event, so the threshold that
        it finds is often too lax.
        """
        tree = self._grower.grow(sample, self._grower.settings.jobs)
        if isinstance(tree, Branch):
            yield tree
            values = sample.where(sample.labels == CROSSING).decisive(tree.test)
            for level in sorted({float(f"{q:.3g}") for q in np.quantile(values, QUANTILES)}):
                predicate = replace(tree.test.predicate, threshold=level)
                yield replace(tree, test=replace(tree.test, predicate=predicate))

    def _votes(self, tree: Tree, starts: Indices) -> Floats:
        return np.zeros(len(starts)) + classify(tree, lambda p: self._trace(p)[starts])

    def _trace(self, primitive: Primitive) -> Floats:
        channel = self._drives.names.index(primitive.predicate.channel)
        return primitive.decisive_trace(self._drives.values[0, channel])


def _inverted(tree: Tree) -> Tree:
    if not isinstance(tree, Branch):
        return -tree
    return Branch(tree.test, _inverted(tree.then), _inverted(tree.otherwise))
