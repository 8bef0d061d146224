"""Reads formulas from text."""

import json
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

from stl_predictor.errors import FormulaError
from stl_predictor.logic.formulas import (
    MAX_STEP,
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Historically,
    Not,
    Once,
    Or,
    Predicate,
)

MAX_CHARACTERS = 1_000_000

_GRAMMAR = r"""
?start: both | both ("|" both)+                       -> any_of
?both: unary | unary ("&" unary)+                     -> all_of
?unary: "!" unary                                     -> negation
      | OPERATOR TIME "," TIME "]" unary              -> temporal
      | NAME COMPARISON NUMBER                        -> bare
      | QUOTED COMPARISON NUMBER                      -> quoted
      | "true"                                        -> true
      | "false"                                       -> false
      | "(" start ")"
COMPARISON: /[<>]=?/
NAME: /[A-Za-z_][A-Za-z0-9_]*/
QUOTED: /"([^"\\]|\\.)*"/
OPERATOR.2: /[GFHO]\s*\[/
TIME: /[0-9]{1,18}(\.[0-9]*)?(e[-+]?[0-9]{1,2})?\s*s|[0-9]{1,18}|inf/
NUMBER: /[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?/
%ignore /\s+/
"""

_OPERATORS = {kind.symbol: kind for kind in (Always, Eventually, Historically, Once)}
_SECOND = 10**9


def _temporal(period: int | None, parts: list[Any]) -> Formula:
    operator, start, end, operand = parts
    kind = _OPERATORS[operator[0]]
    if end == "inf" and kind in (Always, Eventually):
        raise FormulaError(f"only H and O can have a window without end, not {kind.symbol}")
    return kind(_steps(start, period), _steps(end, period), operand)


def _steps(time: str, period: int | None) -> int:
    if not time.endswith("s"):
        return MAX_STEP if time == "inf" else int(time)
    if not period:
        raise FormulaError(f"a window in seconds, such as {time}, needs the period")
    steps = float(time[:-1]) * _SECOND / period
    if abs(steps - round(steps)) > 0.01:
        raise FormulaError(f"{time} is no whole number of steps of {period / _SECOND:g} s")
    return round(steps)


@lru_cache(maxsize=8)
def _parser(period: int | None) -> Any:
    import lark

    builders: Any = SimpleNamespace(
        any_of=lambda parts: Or(tuple(parts)),
        all_of=lambda parts: And(tuple(parts)),
        negation=lambda parts: Not(parts[0]),
        temporal=partial(_temporal, period),
        bare=lambda parts: Predicate(str(parts[0]), str(parts[1]), float(parts[2])),
        quoted=lambda parts: Predicate(json.loads(parts[0]), str(parts[1]), float(parts[2])),
        true=lambda _: Constant(True),
        false=lambda _: Constant(False),
    )
    # Building as it parses keeps lark from recursing, however deep the text nests.
    return lark.Lark(_GRAMMAR, parser="lalr", transformer=builders)


def parse(text: str, period: int | None = None) -> Formula:
    """Reads a formula such as `G[0,43] (y >= 23.45) & !O[0,60] ("rear gap" < 2)`.

    Windows count steps. Given the `period` in nanoseconds, they may be in seconds: `H[0s,1.5s]`.
    """
    import lark  # Here, so that a node runs without it.

    if len(text) > MAX_CHARACTERS:
        raise FormulaError(f"the formula is longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        return _parser(period).parse(text)
    except lark.UnexpectedInput as cause:
        if getattr(getattr(cause, "token", None), "type", "") == "$END":
            raise FormulaError(f"the formula ends too early, after {text[-30:]!r}") from None
        at = cause.pos_in_stream or 0
        raise FormulaError(
            f"the formula cannot be read from character {at + 1}: {text[at : at + 30]!r}"
        ) from None
    except json.JSONDecodeError as cause:
        raise FormulaError(f"the quoted name {cause.doc[:30]!r}: {cause.msg}") from None
