"""Further columns for a vote, which a solver finds on the gradient of the loss.

The gradient's sign is an example's label, and its size is the example's weight.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rules.columns import Column, column_like
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.search.problem import RankedSignals, Sample
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.trees import CLEAR, CROSSING

DRAW = 500


def is_plain_search(settings: Settings) -> bool:
    """Whether the settings leave it to the grower to try all the usual windows that end now."""
    how = settings.solver, settings.weighting, settings.impurity
    return how == ("exact", "samples", "gini") and settings.primitives != "second"


class RecentProposer:
    """Searches the last steps before some of the examples, and lets the window found end now."""

    def __init__(
        self, examples: Examples, channels: Sequence[str], span: int, grower: Grower
    ) -> None:
        self._examples, self._channels, self._span, self._grower = examples, channels, span, grower
        self._rng = np.random.default_rng(grower.settings.seed)
        self._known: set[Primitive] = set()

    def __call__(self, slopes: Floats, seen: Flags) -> list[Column]:
        test = self._grower.best_primitive(self._draw(np.abs(slopes)))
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
