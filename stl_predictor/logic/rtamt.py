"""Writes formulas in the syntax of the rtamt monitoring library."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from stl_predictor.logic.formulas import (
    MAX_STEP,
    And,
    Constant,
    Formula,
    Junction,
    Not,
    Past,
    Predicate,
    Temporal,
)

_RESERVED = frozenset(
    """abs always and assertion bool complex const eventually exp fall false float from historically
    iff implies import input int internal ln log long ms next not ns once or output pow prev ps real
    rise s s_next s_prev since specification sqrt sX sY topic true unless until us xor
    time out F FALSE G H O S TRUE U W X Y""".split()  # noqa: SIM905
)


def rtamt_names(channels: Iterable[str]) -> dict[str, str]:
    """Gives each channel a distinct name that rtamt accepts: its own, where it can."""
    plain = {c: re.sub(r"\W|^(?=\d)|^$", "_", c, flags=re.ASCII) for c in sorted(channels)}
    names = {c: c for c in plain if plain[c] == c and c not in _RESERVED}
    for channel, name in plain.items():
        if channel not in names:
            while name in _RESERVED or name in names.values():
                name += "_"
            names[channel] = name
    return names


def to_rtamt(formula: Formula, names: Mapping[str, str] | None = None) -> str:
    """The formula for rtamt's discrete-time monitors, with windows in steps.

    `names` maps channels to rtamt variables. By default, a character that rtamt refuses becomes
    `_`, and one is added to a reserved word.
    """
    names = rtamt_names(formula.channels) if names is None else names
    operands = [f"({to_rtamt(child, names)})" for child in formula.children]
    match formula:
        case Constant(value):
            return "1 > 0" if value else "0 > 1"
        case Predicate(channel, comparison, threshold):
            number = np.format_float_positional(float(threshold), trim="0")
            return f"{names[channel]} {comparison} {number}"
        case Not():
            return f"not{operands[0]}"
        case Junction():
            return (" and " if isinstance(formula, And) else " or ").join(operands)
        case Past(start, end) if end == MAX_STEP:
            delayed = f"({formula.word}[{start}:{start}]{operands[0]})" if start else operands[0]
            return f"{formula.word}{delayed}"
        case Temporal(start, end):
            return f"{formula.word}[{start}:{end}]{operands[0]}"
    raise TypeError(f"not a formula: {formula!r}")
