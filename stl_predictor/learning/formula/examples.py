"""The steps that a formula is learned from, and what each candidate condition sees at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.learning.formula.candidates import Candidate
from stl_predictor.logic.primitives import Primitive

_FURTHEST = 50.0
"""In spreads. A sensor's code for "no reading" must not pull the fit."""
_TYPICAL = 500
"""So many values of each class give a column its centre and spread."""
_MANY_AT_A_CAP, _FEWEST_AT_A_CAP = 0.1, 20
"""A share and a count of the examples in crossings."""
_FLOAT_NOISE = 1e-9

Decisive = Callable[[Primitive], Floats]
"""A primitive's decisive value at some steps. It is NaN where its window has not been seen."""


class Column(NamedTuple):
    """A candidate, whose decisive value is `centre + spread * x` for an x of `Examples.values`."""

    candidate: Candidate
    centre: float
    spread: float
    """Negative for `<`, so that a greater x always speaks for a crossing."""
    is_capped: bool
    """Many examples share the greatest x, which is 0: a lead at rest, or nothing within reach."""

    @property
    def direction(self) -> tuple[str, str]:
        predicate = self.candidate.shape.predicate
        return predicate.channel, predicate.comparison


@dataclass(frozen=True)
class Examples:
    """Each array has an entry for each example, along its last axis."""

    columns: Sequence[Column]
    values: NDArray[np.float32]
    """[columns, examples]. NaN where the window has not been seen."""
    positive: Flags
    weights: Floats

    @classmethod
    def measured(
        cls, candidates: Sequence[Candidate], decisive: Decisive, positive: Flags, weights: Floats
    ) -> "Examples":
        """Leaves out the candidates that see the same everywhere."""
        columns, rows = [], []
        seen: dict[Any, tuple[float, float, NDArray[np.float32]] | None] = {}
        for candidate in candidates:
            shape = candidate.shape
            # `H (x > c)` and `O (x < c)` both go by the window's least x.
            is_least = shape.takes_minimum or shape.is_instant
            key = shape.predicate.channel, shape.start, shape.end, shape.inner, is_least
            if key not in seen:
                seen[key] = _standardised(decisive(shape), positive)
            if found := seen[key]:
                centre, spread, row = found
                sign = shape.predicate.sign
                row = sign * row
                greatest = float(np.nanmax(row))
                many = max(_MANY_AT_A_CAP * positive.sum(), _FEWEST_AT_A_CAP)
                is_capped = bool(np.sum(row[positive] == greatest) > many and greatest < _FURTHEST)
                origin = greatest * is_capped
                columns.append(
                    Column(candidate, centre + sign * spread * origin, sign * spread, is_capped)
                )
                rows.append(row - origin)
        values = np.array(rows, np.float32).reshape(len(rows), len(positive))
        return cls(columns, values, positive, weights)

    @cached_property
    def prior_loss(self) -> float:
        """With no condition."""
        by_class = np.bincount(self.positive, self.weights)
        return float(by_class @ np.log(by_class.sum() / by_class))

    def __len__(self) -> int:
        return len(self.positive)

    def select(self, chosen: Indices, weights: Floats) -> "Examples":
        values = self.values.take(chosen, axis=1)
        return replace(self, values=values, positive=self.positive[chosen], weights=weights)

    def beside(self, other: "Examples") -> "Examples":
        """With the other's columns after its own."""
        values = np.vstack([self.values, other.values])
        return replace(self, columns=[*self.columns, *other.columns], values=values)

    def drawn(self, count: int, odds: Floats, rng: np.random.Generator) -> "Examples":
        """About `count`, mostly where these odds are wrong, and weighted to stand for all."""
        if len(self) <= count:
            return self
        errors = self.weights * np.where(self.positive, 1, odds) / (1 + odds)
        interest = 3 * errors / errors.sum() + self.weights / self.weights.sum()
        chances = np.minimum(interest * count / interest.sum(), 1)
        # At even intervals of the summed chances, which spreads the draw over time too.
        chosen = np.flatnonzero(np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0))
        return self.select(chosen, self.weights[chosen] / chances[chosen])


def _standardised(
    values: Floats, positive: Flags
) -> tuple[float, float, NDArray[np.float32]] | None:
    """The centre and the spread are those of both classes in equal parts."""
    classes = [values[np.isfinite(values) & members] for members in (positive, ~positive)]
    if not all(map(len, classes)):
        return None
    typical = np.concatenate([np.resize(c[:: len(c) // _TYPICAL + 1], _TYPICAL) for c in classes])
    for tail in (25, 5, 0):  # Most values may be alike, as a distance with nothing in reach is.
        low, centre, high = np.percentile(typical, [tail, 50, 100 - tail]).tolist()
        if (spread := high / 2 - low / 2) > _FLOAT_NOISE * abs(centre):
            with np.errstate(over="ignore"):
                scaled = ((values - centre) / spread).clip(-_FURTHEST, _FURTHEST)
            return centre, spread, scaled.astype(np.float32)
    return None
