"""From probabilities to answers: the only rule for when an alarm is on, released or clear.

`Alarm` applies it one step at a time, and `label_sides` to recorded steps.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices, latest_true
from stl_predictor.errors import OptionError
from stl_predictor.model.labels import CLEAR, CROSSING

EVEN = 0.5
RELEASE_ODDS, LEAST_ODDS_APART = 4, 1.5
HIGHEST_RELEASE = 0.25


class Sides(NamedTuple):
    """Where the evidence lies against each threshold: for one step, or as arrays for many."""

    sets_on: Any
    releases: Any
    is_low: Any
    """Below `clear`, and so below the release level too."""


@dataclass(frozen=True)
class Thresholds:
    """The answer is `crossing` above one probability, `clear` below the other, else `unknown`.

    A sliding model's alarm, once on, stays on until the probability is below `release`.
    """

    crossing: float = EVEN
    clear: float = EVEN
    release: float | None = None
    """None: the same as `clear`."""

    def __post_init__(self) -> None:
        if not 0 <= self.clear <= self.crossing <= 1:
            raise OptionError(
                "the thresholds must satisfy 0 <= clear <= crossing <= 1, "
                f"but clear is {self.clear} and crossing is {self.crossing}"
            )
        if self.release is not None and not 0 <= self.release <= 1:
            raise OptionError(f"the release level must lie from 0 to 1, not at {self.release}")

    @classmethod
    def for_alarm(cls, crossing: float, clear: float | None = None) -> "Thresholds":
        """An alarm that holds until the odds have fallen well below those that set it on.

        However high those were, it holds, and nothing is clear, while a crossing is still likely.
        """
        release = min(_with_odds_divided(crossing, RELEASE_ODDS), HIGHEST_RELEASE)
        if clear is None:
            return cls(crossing, release)
        clear = min(clear, _with_odds_divided(crossing, LEAST_ODDS_APART), HIGHEST_RELEASE)
        return cls(crossing, clear, max(release, clear))

    @cached_property
    def release_level(self) -> float:
        """`release`, kept between the other two."""
        return min(max(self.release or 0, self.clear), self.crossing)

    def adjusted(
        self, crossing: float | None = None, clear: float | None = None, miss_cost: float = 1.0
    ) -> "Thresholds":
        """Replaces the thresholds given, then divides the odds of all by `miss_cost`.

        `miss_cost` is how many false alarms one missed crossing is worth. A threshold that is not
        given makes way for one that is. No cost raises `clear` above even odds.
        """
        if not 0 < miss_cost < math.inf:
            raise OptionError(f"the cost of a miss must be above 0, not {miss_cost}")
        if crossing is None:
            crossing = self.crossing if clear is None else max(self.crossing, clear)
        if clear is None:
            clear = min(self.clear, crossing)
        asked = Thresholds(crossing, clear, self.release)
        if miss_cost == 1:
            return asked
        crossing, lower, release = (
            _with_odds_divided(level, miss_cost) for level in (crossing, clear, asked.release_level)
        )
        clear = min(lower, max(clear, EVEN))
        return Thresholds(crossing, clear, None if release == clear else release)

    def sides(self, probability: Any) -> Sides:
        return Sides(
            probability > self.crossing, probability < self.release_level, probability < self.clear
        )

    def label(self, probability: float) -> int:
        """The answer with no alarm to hold, on current evidence."""
        return Alarm(holds=False).update(self.sides(probability), is_current=True)


class Alarm:
    """`holds` says whether it stays on down to the release level."""

    def __init__(self, holds: bool) -> None:
        self._holds, self._is_on = holds, False

    def update(self, sides: Sides, is_current: bool) -> int:
        """The next step's answer. `is_current`: whether the evidence rests on recent samples."""
        self._is_on = sides.sets_on or (self._holds and self._is_on and not sides.releases)
        return _label(self._is_on, sides.is_low & is_current)


def label_sides(sides: Sides, is_current: Flags | bool, holds: bool) -> Indices:
    """`Alarm`'s answers along the last axis."""
    is_on = sides.sets_on
    if holds:
        is_on = np.take_along_axis(is_on, latest_true(is_on | sides.releases), axis=-1)
    return _label(is_on, sides.is_low & is_current)


def label_steps(
    thresholds: Thresholds, probabilities: Floats, is_current: Flags | bool, holds: bool
) -> Indices:
    """`label_sides` for probabilities. NaN stands for a step with no evidence."""
    return label_sides(thresholds.sides(probabilities), is_current, holds)


def _label(is_on: Any, is_clear: Any) -> Any:
    return CROSSING * is_on + CLEAR * is_clear


def _with_odds_divided(probability: float, divisor: float) -> float:
    return probability / (probability + divisor * (1 - probability))
