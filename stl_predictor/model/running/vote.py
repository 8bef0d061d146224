"""What every kind of model gives: a probability, with its grounds.

A model's `vote` has a `monitor`, which gives a `Ballot` a step, or None with no evidence yet.
Its `tally` gives the same for whole arrays.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.running.alarm import Sides, Thresholds


class Finding(NamedTuple):
    """A condition that holds, and the value that bears it out."""

    condition: Primitive
    value: float
    is_present: bool = False
    """Whether that is the channel's value now, and not one from earlier in the window."""


def finding_of(condition: Primitive, decisive: float, present: float) -> Finding:
    """The present value tells most, where it bears the condition out."""
    if condition.past and condition.predicate.holds(present):
        return Finding(condition, present, is_present=True)
    return Finding(condition, decisive)


class Grounds(NamedTuple):
    formula: str
    """Conditions that the signal satisfies, and that imply the answer."""
    findings: Sequence[Finding]
    """The most telling first."""
    row: Sequence[float] = ()
    """The step's channels, where the findings speak of the present."""


class Ballot(Protocol):
    """The result of one vote."""

    @property
    def probability(self) -> float: ...

    @property
    def newest(self) -> float:
        """The step of the newest sample that it rests on."""

    def sides(self, thresholds: Thresholds) -> Sides: ...

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds: ...


class Tally(NamedTuple):
    """The ballots at every step of some episodes."""

    probabilities: Floats
    """[episodes, steps]. NaN where there is no evidence yet."""
    newest: Floats
    """[steps]."""
    sides: Sides


def probability_of(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def probabilities_of(log_odds: Floats) -> Floats:
    """Uses the scalar function, so that a tally and a monitor agree to the last bit."""
    distinct, where = np.unique(log_odds, return_inverse=True)
    return np.array([probability_of(each) for each in distinct])[where].reshape(log_odds.shape)
