"""Lists and counts in messages: names in the order that people expect, and few enough to read."""

import re
from collections.abc import Iterable

_NAMES_SHOWN = 5


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts `run_2` before `run_10`. Digits are compared as text, as `int` refuses thousands."""
    parts = re.split(r"([0-9]+)", name)
    key = []
    for index, part in enumerate(parts):
        digits = part.lstrip("0")
        key.append((len(digits), digits) if index % 2 else (0, part))
    return key, name


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names, key=natural_key)
    return and_more(", ".join(ordered[:_NAMES_SHOWN]) or "none", len(ordered) - _NAMES_SHOWN)


def and_more(shown: object, others: int) -> str:
    return f"{shown} and {others} more" if others > 0 else str(shown)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
