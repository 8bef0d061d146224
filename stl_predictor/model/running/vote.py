"""What every kind of model gives: a probability, with its grounds.

A model's `vote` makes a `monitor`, which gives a `Ballot` a step, or None with no evidence yet.
Its `tally` gives the same for whole arrays.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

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


class Grounds(NamedTuple):
    formula: str
    """Conditions that the signal satisfies, and that imply the answer."""
    findings: Sequence[Finding]
    """The most telling first."""
    row: Sequence[float] = ()
    """The step's channels, where the findings speak of the present."""


class Ballot:
    """The result of one vote."""

    probability: float
    newest: float
    """The step of the newest sample that it rests on."""

    def sides(self, thresholds: Thresholds) -> Sides:
        return thresholds.sides(self.probability)

    def robustness(self, thresholds: Thresholds, sides: Sides) -> float | None:
        return None

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        raise NotImplementedError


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
