"""How far a score may be from that of other drives like these, by resampling whole groups."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.dataset import Episode, independent_groups

DRAWS, COVERAGE = 1000, 0.95
_MOST_GROUPS, _MOST_LEVELS = 500, 500
"""More groups are merged, and more probabilities binned, to keep the draws small."""


class Resampling:
    """Each method gives a score in each draw, or NaN. The first draw is the drives as they are.

    A method's `episodes` say which episode each entry is of.
    """

    def __init__(self, episodes: Sequence[Episode]) -> None:
        self._groups = independent_groups(episodes) % _MOST_GROUPS
        self._count = count = int(self._groups.max()) + 1
        drawn = np.random.default_rng(0).multinomial(count, [1 / count] * count, DRAWS)
        self._times_drawn: Floats = np.vstack([np.ones(count), drawn])

    def total(self, episodes: Indices, amounts: ArrayLike | None = None) -> Floats:
        return self._times_drawn @ np.bincount(self._groups[episodes], amounts, self._count)

    def mean(self, episodes: Indices, values: ArrayLike) -> Floats:
        return _ratio(self.total(episodes, values), self.total(episodes))

    def median(self, episodes: Indices, values: Floats) -> Floats:
        if not len(values):
            return np.full(len(self._times_drawn), np.nan)
        order = np.argsort(values)
        up_to = self._times_drawn[:, self._groups[episodes[order]]].cumsum(axis=1)
        half = up_to[:, -1:] / 2
        middles = order[np.stack([up_to >= half, up_to > half]).argmax(axis=2)]
        return np.where(up_to[:, -1] > 0, values[middles].mean(axis=0), np.nan)

    def average_precision(self, episodes: Indices, probabilities: Floats, truth: Flags) -> Floats:
        """The first draw is exact. For the others, the probabilities may be binned."""
        levels = np.unique(probabilities[truth])
        exact = _average_precision(levels, probabilities, truth, 0, self._times_drawn[:1, :1])
        levels, groups = levels[:: len(levels) // _MOST_LEVELS + 1], self._groups[episodes]
        drawn = _average_precision(levels, probabilities, truth, groups, self._times_drawn[1:])
        return np.r_[exact, drawn]

    def intervals(self, draws: dict[str, Floats]) -> dict[str, list[float]]:
        """One group has no spread to measure, and so gives none."""
        tails = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]
        return {
            score: np.nanquantile(values[1:], tails).tolist()
            for score, values in draws.items()
            if self._count > 1 and not np.isnan(values[1:]).all()
        }


def _average_precision(
    levels: Floats, probabilities: Floats, truth: Flags, groups: Indices | int, times_drawn: Floats
) -> Floats:
    ranks, width = len(levels) - levels.searchsorted(probabilities, "right"), len(levels) + 1
    cells, count = groups * width + ranks, times_drawn.shape[1]
    hits, steps = (
        times_drawn @ np.bincount(cells, weights, count * width).reshape(count, width)
        for weights in (truth, None)
    )
    precisions = hits.cumsum(axis=1) / np.maximum(steps.cumsum(axis=1), 1)
    return _ratio((hits * precisions).sum(axis=1), hits.sum(axis=1))


def _ratio(parts: Floats, wholes: Floats) -> Floats:
    return parts / np.where(wholes > 0, wholes, np.nan)
