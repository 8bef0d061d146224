"""What every kind of model does: turn a signal into a probability, with its grounds."""

import math
from collections.abc import Mapping, Sequence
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


class VoteMonitor(Protocol):
    def update(self, step: int, row: list[float]) -> Ballot | None:
        """Takes each step's channels, derived ones too. None: there is no evidence yet."""


class Tally(NamedTuple):
    """The ballots at every step of some episodes."""

    probabilities: Floats
    """[episodes, steps]. NaN where there is no evidence yet."""
    newest: Floats
    """[steps]."""
    sides: Sides


class Vote(Protocol):
    @property
    def primitives(self) -> list[Primitive]: ...

    def monitor(self, rows: Mapping[str, int]) -> VoteMonitor:
        """Starts an episode. `rows` says where each channel lies in a step's row."""

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        """What a monitor would give, for channels of [episodes, steps]."""


def probability_of(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def probabilities_of(log_odds: Floats) -> Floats:
    """Uses the scalar function, so that a tally and a monitor agree to the last bit."""
    distinct, where = np.unique(log_odds, return_inverse=True)
    return np.array([probability_of(each) for each in distinct])[where].reshape(log_odds.shape)
