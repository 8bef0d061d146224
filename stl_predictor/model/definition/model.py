"""A model, with all that is needed to run it. It judges either episodes or a sliding window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stl_predictor.arrays import Floats
from stl_predictor.errors import DataError
from stl_predictor.logic import Formula
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.ensemble import Stage
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.model.definition.known_channels import RANGES, known_as
from stl_predictor.model.definition.levels import Levels
from stl_predictor.model.definition.trees import to_formula
from stl_predictor.model.older.rules import Rules, RuleVote
from stl_predictor.model.older.window_trees import WindowTrees
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.formula_vote import FormulaVote
from stl_predictor.model.running.tree_vote import EpisodeTrees
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate, unused_name
from stl_predictor.signals.stamps import SECOND

METHODS = ("rules", "sliding", "staged", "offline", "incremental")
EXPIRY = 1.25
SHELF_LIFE = SECOND
"""Older evidence gives no `clear`."""


@dataclass(frozen=True)
class Model:
    """Get one from `train` or `load_model`. It has a formula, stages of trees, or rules."""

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
    """A vote of weighted rules, as files of version 2 have them."""
    whole_signals: bool = False
    """It sorts recorded signals into classes, and no node can run it, so evidence does not age."""
    formula: ScaledFormula | None = None

    @property
    def sliding(self) -> bool:
        """Whether it says that a pedestrian is crossing now, in a drive of any length.

        Any other model says whether the episode that began at step 0 is one with a crossing.
        """
        return self.method == "sliding"

    @cached_property
    def expiry(self) -> float:
        """The first step at which an episode is too long to be judged."""
        return math.inf if self.sliding else math.ceil(EXPIRY * self.steps)

    @cached_property
    def clock(self) -> str | None:
        """The name of the derived channel that holds the seconds since the episode's start."""
        return None if self.sliding else unused_name("elapsed", self._names())

    @cached_property
    def vote(self) -> FormulaVote | RuleVote | EpisodeTrees | WindowTrees:
        if self.formula:
            ranges = {c.name: RANGES[known_as(c)] for c in self.channels if known_as(c) in RANGES}
            if self.clock:
                ranges[self.clock] = (0, math.inf)
            return FormulaVote(self.formula, self.spans, ranges, self.rows, self.clock)
        if self.rules:
            return RuleVote(self.rules, self.rows, self.clock)
        if self.sliding:
            return WindowTrees(self.stages, self.rows, self.steps)
        return EpisodeTrees(self.stages, self.rows)

    @property
    def levels(self) -> Levels | None:
        """The plain formulas that a model with one formula amounts to at its thresholds."""
        return self.vote.levels(self.thresholds) if isinstance(self.vote, FormulaVote) else None

    @property
    def formulas(self) -> list[Formula]:
        """The "and"s of the alarm's formula; or where each tree votes `crossing`; or each rule."""
        if self.levels:
            return [rule.formula for rule in self.levels.alarm.rules]
        if self.rules:
            return [rule.formula for rule in self.rules.rules]
        return [to_formula(voter.tree) for stage in self.stages for voter in stage.voters]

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

    @cached_property
    def spans(self) -> dict[str, int]:
        """The step of each channel's first true value. A rate is made up until its span is over."""
        return dict.fromkeys(self.rows, 0) | {rate.name: rate.span for rate in self.rates}

    def known_from(self, primitive: Primitive) -> int:
        """The first step at which a formula's condition can hold or fail."""
        return primitive.known_from(self.spans[primitive.predicate.channel])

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
