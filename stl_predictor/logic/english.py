"""Says in English what a primitive asserts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from stl_predictor.logic.formulas import MAX_STEP, Predicate, number_text
from stl_predictor.logic.primitives import Primitive

_LEVELS = {">": "above", ">=": "at or above", "<": "below", "<=": "at or below"}
_MIRRORED = str.maketrans("<>", "><")
_WINDOWS = {
    "recent": ("throughout the last {first}", "at some moment in the last {first}"),
    "so far": ("all the time since the start", "at some moment since the start"),
    "fixed": ("all the time from {first} to {last}", "at some moment from {first} to {last}"),
    "ago": ("all the time from {first} to {last} ago", "at some moment from {first} to {last} ago"),
}
_INNER = ("at least once every {inner} {window}", "for {inner} on end {window}")
"""Both have the words for every step of a window, and then those for some step."""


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

    def say(self, primitive: Primitive, seen: float | None = None) -> str:
        """The primitive as a statement, with its decisive value if that is given."""
        predicate, sign = primitive.predicate, 1
        name, unit, opposite = self.quantities[predicate.channel]
        comparison = predicate.comparison
        if opposite and predicate.threshold < 0:
            name, sign, comparison = opposite, -1, comparison.translate(_MIRRORED)
        when, threshold = self.when(primitive), number_text(sign * predicate.threshold)
        value = "" if seen is None else f"(seen: {number_text(sign * _rounded(seen, predicate))})"
        words = name, "was" if when else "is", _LEVELS[comparison], threshold, unit, when, value
        return " ".join(filter(None, words))

    def seconds(self, steps: int) -> str:
        return f"{steps * self.seconds_per_step:.6g} s"

    def when(self, primitive: Primitive) -> str:
        """Its window, and whether every step of it is meant. It is empty for the present step."""
        first, last = primitive.start, primitive.horizon
        if primitive.past:
            kind, first, last = "so far" if primitive.end == MAX_STEP else "recent", last, 0
        elif self.now is None:
            kind = "fixed"
        else:
            kind, first, last = (
                "ago" if last < self.now else "recent",
                self.now - first,
                self.now - last,
            )
        if first == last:
            return {"recent": "", "fixed": "at {}", "ago": "{} ago"}[kind].format(
                self.seconds(last)
            )
        some = not primitive.always
        window = _WINDOWS[kind][some].format(first=self.seconds(first), last=self.seconds(last))
        if primitive.inner:
            return _INNER[some].format(inner=self.seconds(primitive.inner), window=window)
        return window


def _rounded(value: float, predicate: Predicate) -> float:
    """Rounds no further than leaves the value on its own side of the threshold."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(3, 18))
    side = predicate.holds(value)
    return next(c for c in candidates if predicate.holds(c) == side)
