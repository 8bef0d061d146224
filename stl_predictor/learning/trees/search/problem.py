"""What a solver is given and what it returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.learning.trees.search.impurity import MEASURES, impurity
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive


class RankedSignals:
    """Training signals, [episodes, channels, steps], ranked once for all the searches on them."""

    def __init__(self, values: Floats, names: list[str]) -> None:
        self.values, self.names = values, names
        episodes, channels, steps = values.shape
        self.ranks = np.empty((channels, steps, episodes), np.int32)
        """From 1 up, with no two channels sharing a rank."""
        levels = [np.zeros(1)]
        for channel in range(channels):
            distinct, ranks = np.unique(values[:, channel].T.ravel(), return_inverse=True)
            self.ranks[channel] = ranks.reshape(steps, episodes) + sum(map(len, levels))
            scaled = distinct / (np.abs(distinct).max() or 1)  # Else huge values overflow std.
            levels.append(scaled / (scaled.std() or 1))
        self.first_ranks = np.cumsum([len(level) for level in levels]).tolist()
        """Where each channel's ranks begin, and then where the last one's end."""
        self.levels = np.concatenate(levels)
        """The value of each rank, in units of its channel's spread."""


@dataclass(frozen=True)
class Sample:
    """Some of the episodes, weighted, up to some step."""

    signals: RankedSignals
    steps: int
    episodes: Indices
    labels: Indices
    weights: Floats
    path_robustness: Floats
    """The robustness of the conditions that led here; infinite at the root."""

    @classmethod
    def of(cls, signals: RankedSignals, steps: int, episodes: Indices, labels: Indices) -> "Sample":
        """The episodes given, equally weighted. `labels` covers all of the signals."""
        ones = np.ones(len(episodes))
        return cls(signals, steps, episodes, labels[episodes], ones / len(ones), ones * np.inf)

    def __len__(self) -> int:
        return len(self.episodes)

    def where(self, kept: Flags | Indices) -> "Sample":
        return Sample(
            self.signals,
            self.steps,
            self.episodes[kept],
            self.labels[kept],
            self.weights[kept],
            self.path_robustness[kept],
        )

    def channel(self, channel: int) -> Floats:
        return self.signals.values[self.episodes, channel, : self.steps]

    def decisive(self, primitive: Primitive) -> Floats:
        channel = self.signals.names.index(primitive.predicate.channel)
        return primitive.decisive(self.signals.values[:, channel], self.episodes)

    def split(self, primitive: Primitive) -> tuple["Sample", "Sample"]:
        """The episodes that satisfy the primitive, and the rest."""
        decisive = self.decisive(primitive)
        holds = primitive.predicate.holds(decisive)
        margin = np.abs(primitive.predicate.robustness(decisive))
        below = replace(self, path_robustness=np.minimum(self.path_robustness, margin))
        return below.where(holds), below.where(~holds)

    def class_weights(self, scale: Floats | float = 1.0) -> tuple[float, float]:
        weights = self.weights * scale
        return float(weights[self.labels > 0].sum()), float(weights[self.labels < 0].sum())


class Family(NamedTuple):
    """The primitives `G (x >= threshold)` on one channel, or `G (x <= threshold)` if flipped."""

    channel: int
    flipped: bool

    @property
    def sign(self) -> int:
        return -1 if self.flipped else 1


class Window(NamedTuple):
    start: int
    end: int
    inner: int


@dataclass(frozen=True)
class Problem:
    sample: Sample
    measure: str = "gini"
    weighting: str = "samples"
    orders: str = "first"

    @cached_property
    def families(self) -> list[Family]:
        channels = range(len(self.sample.signals.names))
        return [Family(channel, flipped) for channel in channels for flipped in (False, True)]

    @property
    def inners(self) -> range:
        """The inner windows allowed; 0 stands for first order."""
        if self.orders == "first":
            return range(1)
        shortest = 1 if self.orders == "second" else 0
        return range(shortest, self.sample.steps)

    @property
    def duals(self) -> tuple[bool, ...]:
        """Whether to search F beside G. Below the root, robustness weights tell the two apart."""
        below_root = np.isfinite(self.sample.path_robustness).any()
        return (False, True) if below_root and self.weighting != "samples" else (False,)

    @property
    def window_count(self) -> int:
        lengths = (self.sample.steps - inner for inner in self.inners)
        return sum(length * (length + 1) // 2 for length in lengths)

    def primitive(
        self, family: Family, window: Window, level: float, dual: bool = False
    ) -> Primitive:
        """The primitive that holds where `window_value` is at least `level` (at most, if dual)."""
        comparison = "<=" if family.flipped != dual else ">="
        name = self.sample.signals.names[family.channel]
        predicate = Predicate(name, comparison, float(family.sign * level))
        return Primitive(not dual, window.start, window.end, predicate, window.inner)

    def window_value(self, family: Family, window: Window) -> Floats:
        return family.sign * self.sample.decisive(self.primitive(family, window, 0))

    def cost(self, primitive: Primitive) -> float:
        """What every solver minimises, from its definition. Infinite if a side is empty."""
        decisive = self.sample.decisive(primitive)
        holds = primitive.predicate.holds(decisive)
        if holds.all() or not holds.any():
            return np.inf
        scale = np.ones(len(holds))
        if self.weighting != "samples":
            robustness = primitive.predicate.robustness(decisive)
            scale = np.abs(np.minimum(self.sample.path_robustness, robustness))
        sides = [self.sample.class_weights(scale * side) for side in (holds, ~holds)]
        cost = sum(impurity(MEASURES[self.measure], *side) for side in sides)
        if self.weighting == "robustness-raw":
            return cost
        total = sum(positive + negative for positive, negative in sides)
        return cost / total if total else np.inf

    def with_best_strictness(self, primitive: Primitive) -> Primitive:
        """Episodes on the threshold weigh nothing by robustness, so put them where they belong."""
        comparison = primitive.predicate.comparison.removesuffix("=")
        strict = replace(primitive, predicate=replace(primitive.predicate, comparison=comparison))
        return min(primitive, strict, key=replace(self, weighting="samples").cost)


class Split(NamedTuple):
    primitive: Primitive | None
    """None if nothing splits the episodes for the better."""
    gap: float = 0.0
    """How much of its cost a better primitive might still save; 0 if it is proven the best."""
