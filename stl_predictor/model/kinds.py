"""A model, with all that is needed to run it. It judges either episodes or a sliding window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from stl_predictor.arrays import Floats
from stl_predictor.errors import DataError
from stl_predictor.logic import Formula
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.alarm import Thresholds
from stl_predictor.model.ensemble import Stage
from stl_predictor.model.rule_vote import RuleVote
from stl_predictor.model.rules import Rules
from stl_predictor.model.tree_vote import EpisodeTrees, WindowTrees
from stl_predictor.model.vote import Vote
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate, unused_name
from stl_predictor.signals.stamps import SECOND

EXPIRY = 1.25
SHELF_LIFE = SECOND
"""Older evidence gives no `clear`."""


@dataclass(frozen=True)
class Model:
    """Get one from `train` or `load_model`. The method decides which kind it is."""

    method: str
    channels: tuple[Channel, ...]
    period: int
    """Nanoseconds from one step to the next."""
    steps: int
    """The length of the longest training episode, or of a sliding model's window."""
    stages: tuple[Stage, ...] = ()
    rates: tuple[Rate, ...] = ()
    thresholds: Thresholds = field(default_factory=Thresholds)
    prior: float = 0.5
    """The probability of `crossing` while there is no evidence."""
    training: Mapping[str, Any] = field(default_factory=dict)
    rules: Rules | None = None
    """A model has rules or stages of trees, and not both."""
    whole_signals: bool = False
    """It sorts recorded signals into classes, and no node can run it, so evidence does not age."""

    sliding: ClassVar[bool]

    def __new__(cls, method: str = "", *fields: Any, **named: Any) -> "Model":
        kind = KINDS.get(method, cls)
        # `replace` may ask one kind for the other, which Python would leave uninitialised.
        return super().__new__(kind) if issubclass(kind, cls) else kind(method, *fields, **named)

    @property
    def expiry(self) -> float:
        """The first step at which an episode is too long to be judged."""
        raise NotImplementedError

    @property
    def clock(self) -> str | None:
        """The name of the derived channel that holds the seconds since the episode's start."""
        raise NotImplementedError

    def _tree_vote(self) -> Vote:
        raise NotImplementedError

    @cached_property
    def vote(self) -> Vote:
        return self._tree_vote() if self.rules is None else RuleVote(self.rules, self.clock)

    @property
    def formulas(self) -> list[Formula]:
        """Each rule's formula, or each tree's, which holds where the tree votes `crossing`."""
        return list(self.vote.formulas)

    @property
    def primitives(self) -> list[Primitive]:
        return self.vote.primitives

    @cached_property
    def shelf_life(self) -> float:
        """For how many steps a sample can bear out a `clear`."""
        return math.inf if self.whole_signals else SHELF_LIFE // self.period

    @cached_property
    def rows(self) -> dict[str, int]:
        """The place of each channel that a formula can name: inputs, then rates, then the clock."""
        names = [*self._names(), *filter(None, [self.clock])]
        return {name: row for row, name in enumerate(names)}

    def signal(self, values: ArrayLike) -> dict[str, Floats]:
        """Every channel that the formulas can name, from an episode's [channels, steps]."""
        inputs = np.asarray(values, dtype=float)
        if inputs.ndim < 2 or inputs.shape[-2] != len(self.channels):
            raise DataError(f"the values must be {len(self.channels)} rows, not {inputs.shape}")
        rows = list(np.moveaxis(inputs, -2, 0))
        rows += [rate.of(rows[rate.channel], self.period) for rate in self.rates]
        if self.clock:
            seconds = np.arange(inputs.shape[-1]) * self.period / SECOND
            rows.append(np.broadcast_to(seconds, rows[0].shape))
        return dict(zip(self.rows, rows, strict=True))

    def _names(self) -> list[str]:
        return [channel.name for channel in self.channels] + [rate.name for rate in self.rates]


class EpisodicModel(Model):
    """Says whether the episode that began at step 0 is one with a crossing."""

    sliding = False

    @property
    def expiry(self) -> float:
        return math.ceil(EXPIRY * self.steps)

    @cached_property
    def clock(self) -> str:
        return unused_name("elapsed", self._names())

    def _tree_vote(self) -> Vote:
        return EpisodeTrees(self.stages)


class SlidingModel(Model):
    """Says whether a pedestrian is crossing now, in a drive of any length. Its alarm holds."""

    sliding = True

    @property
    def expiry(self) -> float:
        return math.inf

    @property
    def clock(self) -> None:
        return None

    def _tree_vote(self) -> Vote:
        return WindowTrees(self.stages, self.steps)


KINDS: dict[str, type[Model]] = {
    "rules": EpisodicModel,
    "sliding": SlidingModel,
    "staged": EpisodicModel,
    "offline": EpisodicModel,
    "incremental": EpisodicModel,
}
"""By the name of the method."""
