"""What a vote is offered: the usual windows that end now, and those that a solver finds.

A solver searches on the gradient of the loss: its sign is the label, and its size the weight.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.rules.columns import Column, column_like, recent_columns
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.search.problem import RankedSignals, Sample
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.labels import CLEAR, CROSSING

DRAW = 500
SUBSAMPLE = 0.5
"""The share of the episodes that each search sees, so that searches find different windows."""
SEARCHES_AT_THE_END = 2

Proposer = Callable[[Floats], list[Column]]
"""Finds further columns, given the size of each example's gradient: 0 if it is held out."""


class Offer(NamedTuple):
    columns: list[Column]
    new_proposer: Callable[[], Proposer] | None


def recent_offer(
    examples: Examples, channels: Sequence[str], spans: Sequence[int], grower: Grower
) -> Offer:
    """Windows that end now. They are so few that all are tried, unless a solver is asked for."""
    settings = grower.settings
    is_usual = (settings.solver, settings.weighting, settings.impurity) == (
        "exact",
        "samples",
        "gini",
    )
    columns = []
    if is_usual and settings.primitives != "second":
        columns = [column for name in channels for column in recent_columns(examples, name, spans)]
    if is_usual and settings.primitives == "first":
        return Offer(columns, None)
    longest = max((span for span in spans if span < MAX_STEP), default=0)
    return Offer(columns, partial(RecentProposer, examples, channels, longest, grower))


class RecentProposer:
    """Searches the last steps before some of the examples, and lets the window found end now."""

    def __init__(
        self, examples: Examples, channels: Sequence[str], span: int, grower: Grower
    ) -> None:
        self._examples, self._channels, self._span, self._grower = examples, channels, span, grower
        self._rng = np.random.default_rng(grower.settings.seed)
        self._known: set[Primitive] = set()

    def __call__(self, pressure: Floats) -> list[Column]:
        test = self._grower.best_primitive(self._draw(pressure))
        if test is None:
            return []
        shape = replace(test, start=0, end=self._span - test.start - test.inner, past=True)
        if shape in self._known:
            return []
        self._known.add(shape)
        return [column_like(self._examples, shape)]

    def _draw(self, pressure: Floats) -> Sample:
        """Draws at even intervals of the summed pressure, which spreads the draw over time too."""
        examples, summed = self._examples, np.cumsum(pressure)
        marks = (np.arange(DRAW) + self._rng.random(DRAW)) * (summed[-1] / DRAW)
        drawn, times = np.unique(np.searchsorted(summed[:-1], marks), return_counts=True)
        steps = np.maximum(examples.steps[drawn, None] + np.arange(-self._span, 1), 0)
        windows = [examples.signal[c][examples.lanes[drawn, None], steps] for c in self._channels]
        signals = RankedSignals(np.stack(windows, axis=1), list(self._channels))
        labels = np.where(examples.positive[drawn], CROSSING, CLEAR)
        sample = Sample.of(signals, self._span + 1, np.arange(len(drawn)), labels)
        return replace(sample, weights=times / DRAW)


class AnchoredProposer:
    """Searches windows that count from the start: in whole episodes, and in a prefix of them."""

    def __init__(self, examples: Examples, episodes: Sample, grower: Grower) -> None:
        self._examples, self._episodes, self._grower = examples, episodes, grower
        self._rng = np.random.default_rng(grower.settings.seed)
        self._known: set[Primitive] = set()

    def __call__(self, pressure: Floats) -> list[Column]:
        last = self._episodes.steps - 1
        # The prefix ends at a step drawn by how wrong the vote is there.
        summed = np.bincount(self._examples.steps, pressure)[:last].cumsum()
        drawn = int(np.searchsorted(summed, summed[-1] * self._rng.random())) if last else 0
        if self._known:
            searches = [(step, SUBSAMPLE) for step in [last] * SEARCHES_AT_THE_END + [drawn]]
        else:
            searches = [(step, 1.0) for step in (last, min(1, last), drawn)]
        found = (self._search(pressure, step, share) for step, share in searches)
        new = [test for test in dict.fromkeys(found) if test and test not in self._known]
        self._known.update(new)
        return [column_like(self._examples, test) for test in new]

    def _search(self, pressure: Floats, step: int, share: float) -> Primitive | None:
        """A window that ends by `step` helps at all the steps from there on."""
        examples, episodes = self._examples, self._episodes
        weights = np.bincount(examples.lanes, pressure * (examples.steps >= step), len(episodes))
        weights *= self._rng.random(len(episodes)) < share
        if not weights.any():
            return None
        prefixes = replace(episodes, steps=step + 1, weights=weights / weights.sum())
        return self._grower.best_primitive(prefixes.where(weights > 0))
