"""Formulas as immutable values. `str` gives text that `parse` reads back as the same value."""

import json
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

from stl_predictor.errors import FormulaError

MAX_NESTING = 100
MAX_STEP = 10**9
"""As the far end of a past window, it stands for all steps since the start."""

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
}
_NEGATIONS = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
_BARE_NAME = re.compile(r"(?!(G|F|true|false)\Z)[A-Za-z_]\w*", re.ASCII)
_NAME_OR_WINDOW = re.compile(r'"([^"\\]|\\.)*"|\[(?P<steps>[^\]]*)\]')


class Formula:
    """Combine formulas with `&`, `|` and `~`."""

    def __post_init__(self) -> None:
        if self.nesting > MAX_NESTING:
            raise FormulaError(f"the formula nests deeper than the limit of {MAX_NESTING}")

    @property
    def children(self) -> tuple["Formula", ...]:
        return ()

    @cached_property
    def nesting(self) -> int:
        return 1 + max((child.nesting for child in self.children), default=0)

    @property
    def horizon(self) -> int:
        """The last step that the formula's value at step 0 can depend on."""
        return max((child.horizon for child in self.children), default=0)

    @property
    def channels(self) -> frozenset[str]:
        return frozenset().union(*(child.channels for child in self.children))

    def __and__(self, other: "Formula") -> "Formula":
        return And((self, other))

    def __or__(self, other: "Formula") -> "Formula":
        return Or((self, other))

    def __invert__(self) -> "Formula":
        return Not(self)


@dataclass(frozen=True)
class Constant(Formula):
    value: bool

    def __str__(self) -> str:
        return "true" if self.value else "false"


@dataclass(frozen=True)
class Predicate(Formula):
    channel: str
    comparison: str
    threshold: float

    def __post_init__(self) -> None:
        if self.comparison not in COMPARISONS:
            raise FormulaError(f"{self.comparison!r} is none of {', '.join(COMPARISONS)}")
        if not math.isfinite(self.threshold):
            raise FormulaError(f"the threshold of {self.channel!r} is not finite")

    @property
    def channels(self) -> frozenset[str]:
        return frozenset([self.channel])

    @property
    def sign(self) -> int:
        """1 if greater values make it hold, else -1."""
        return 1 if ">" in self.comparison else -1

    def holds(self, value: Any) -> Any:
        """Decides by comparison, because a robustness of 0 does not tell `<` from `<=`."""
        return COMPARISONS[self.comparison](value, self.threshold)

    def robustness(self, value: Any) -> Any:
        return value - self.threshold if ">" in self.comparison else self.threshold - value

    def negated(self) -> "Predicate":
        return Predicate(self.channel, _NEGATIONS[self.comparison], self.threshold)

    def __str__(self) -> str:
        return f"{channel_text(self.channel)} {self.comparison} {number_text(self.threshold)}"


@dataclass(frozen=True)
class Not(Formula):
    operand: Formula

    @property
    def children(self) -> tuple[Formula, ...]:
        return (self.operand,)

    def __str__(self) -> str:
        return f"!{_bracketed(self.operand, Junction | Predicate)}"


@dataclass(frozen=True)
class Junction(Formula):
    operands: tuple[Formula, ...]
    symbol: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "operands", tuple(self.operands))
        if len(self.operands) < 2:
            raise FormulaError(f"'{self.symbol}' needs two operands or more")
        super().__post_init__()

    @property
    def children(self) -> tuple[Formula, ...]:
        return self.operands

    def __str__(self) -> str:
        return f" {self.symbol} ".join(_bracketed(operand, Junction) for operand in self.operands)


class And(Junction):
    symbol = "&"


class Or(Junction):
    symbol = "|"


@dataclass(frozen=True)
class Temporal(Formula):
    """An operator over the steps `start` to `end` away from now, both included."""

    start: int
    end: int
    operand: Formula
    symbol: ClassVar[str]
    word: ClassVar[str]
    every_step: ClassVar[bool]
    """Whether the operand must hold at every step of the window, or just at one."""

    def __post_init__(self) -> None:
        whole = isinstance(self.start, Integral) and isinstance(self.end, Integral)
        if not (whole and 0 <= self.start <= self.end <= MAX_STEP):
            raise FormulaError(
                f"the window [{self.start},{self.end}] must run forwards, "
                f"in whole steps from 0 to {MAX_STEP:,}"
            )
        super().__post_init__()

    @property
    def children(self) -> tuple[Formula, ...]:
        return (self.operand,)

    def __str__(self) -> str:
        end = "inf" if isinstance(self, Past) and self.end == MAX_STEP else self.end
        return f"{self.symbol}[{self.start},{end}] {_bracketed(self.operand, Junction | Predicate)}"


class Future(Temporal):
    @property
    def horizon(self) -> int:
        return self.end + self.operand.horizon


class Always(Future):
    symbol, word, every_step = "G", "always", True


class Eventually(Future):
    symbol, word, every_step = "F", "eventually", False


class Past(Temporal):
    """Looks back. The part of its window that lies before step 0 is left out."""

    @property
    def horizon(self) -> int:
        return max(self.operand.horizon - self.start, 0)


class Historically(Past):
    symbol, word, every_step = "H", "historically", True


class Once(Past):
    symbol, word, every_step = "O", "once", False


def join(junction: type[And] | type[Or], *operands: Formula) -> Formula:
    """Builds a flat junction, without repeats or needless constants."""
    neutral, deciding = Constant(junction is And), Constant(junction is Or)
    flat = (part for o in operands for part in (o.children if type(o) is junction else (o,)))
    kept = tuple(dict.fromkeys(part for part in flat if part != neutral))
    if deciding in kept:
        return deciding
    return junction(kept) if len(kept) > 1 else next(iter(kept), neutral)


def in_seconds(formula: Formula, seconds_per_step: float) -> str:
    """The formula's text with its windows in seconds, as in `H[0s,1.5s] (speed < 2)`."""

    def window(match: re.Match[str]) -> str:
        if match["steps"] is None:
            return match[0]
        ends = match["steps"].split(",")
        texts = (end if end == "inf" else f"{int(end) * seconds_per_step:.9g}s" for end in ends)
        return f"[{','.join(texts)}]"

    return _NAME_OR_WINDOW.sub(window, str(formula))


def channel_text(name: str) -> str:
    return name if _BARE_NAME.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _bracketed(formula: Formula, kinds: Any) -> str:
    return f"({formula})" if isinstance(formula, kinds) else str(formula)
