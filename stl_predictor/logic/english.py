"""Says in English what a primitive asserts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stl_predictor.logic.formulas import MAX_STEP, Predicate, number_text
from stl_predictor.logic.primitives import Primitive

_LEVELS = {">": "above", ">=": "at or above", "<": "below", "<=": "at or below"}
_CROSSINGS = {
    ">": "rose above",
    ">=": "rose to at least",
    "<": "fell below",
    "<=": "fell to at most",
}
_MIRRORED = str.maketrans("<>", "><")


class Quantity(NamedTuple):
    name: str
    unit: str = ""
    opposite: str = ""
    """A name for its negative, which reads better against a negative threshold."""


@dataclass(frozen=True)
class Narrator:
    quantities: Mapping[str, Quantity]
    seconds_per_step: float
    now: int | None = None
    """The step that is the present, for formulas over a sliding window."""
    _claims: dict[str, tuple[str, int]] = field(default_factory=dict, compare=False)

    def say(self, primitive: Primitive, seen: float | None = None) -> str:
        """The primitive as a statement, with its decisive value if that is given."""
        if (known := self._claims.get(primitive.text)) is None:
            known = self._claims[primitive.text] = self._claim(primitive)
        claim, sign = known
        if seen is None:
            return claim
        return f"{claim} (seen: {number_text(sign * _rounded(seen, primitive.predicate))})"

    def _claim(self, primitive: Primitive) -> tuple[str, int]:
        """The statement, and -1 if it speaks of the channel's negative."""
        predicate, sign = primitive.predicate, 1
        name, unit, opposite = self.quantities[predicate.channel]
        if opposite and predicate.threshold < 0:
            name, sign, comparison = opposite, -1, predicate.comparison.translate(_MIRRORED)
            predicate = Predicate(name, comparison, -predicate.threshold)
        threshold = f"{number_text(predicate.threshold)} {unit}".rstrip()
        level = f"{_LEVELS[predicate.comparison]} {threshold}"
        if primitive.start == primitive.horizon:
            claim = f"{'is' if primitive.past else 'was'} {level}"
        elif not primitive.inner:
            crossed = f"{_CROSSINGS[predicate.comparison]} {threshold}"
            claim = f"stayed {level}" if primitive.always else crossed
        elif primitive.always:
            claim = f"was {level} at least once in every {self.seconds(primitive.inner)}"
        else:
            claim = f"stayed {level} for {self.seconds(primitive.inner)} on end"
        return f"{name} {claim} {self.when(primitive)}".rstrip(), sign

    def seconds(self, steps: int) -> str:
        return f"{steps * self.seconds_per_step:.6g} s"

    def when(self, primitive: Primitive) -> str:
        """The time that its window spans. It is empty for the present step."""
        first, last = primitive.start, primitive.horizon
        if primitive.past:
            if primitive.end == MAX_STEP:
                return "throughout" if primitive.always else "earlier"
            return (
                f"{'for' if primitive.always else 'in the last'} {self.seconds(last)}"
                if last
                else ""
            )
        if self.now is None:
            if first == last:
                return f"at {self.seconds(first)}"
            return f"between {self.seconds(first)} and {self.seconds(last)}"
        earliest, latest = self.seconds(self.now - first), self.seconds(self.now - last)
        if first == last:
            return "just now" if last == self.now else f"{latest} ago"
        if last == self.now:
            return f"in the last {earliest}"
        return f"between {earliest} and {latest} ago"


def _rounded(value: float, predicate: Predicate) -> float:
    """Rounds no further than leaves the value on its own side of the threshold."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(3, 18))
    side = predicate.holds(value)
    return next(c for c in candidates if predicate.holds(c) == side)
