"""The order in which people expect names."""

import re


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts `run_2` before `run_10`. Digits are compared as text, as `int` refuses thousands."""
    parts = re.split(r"([0-9]+)", name)
    key = []
    for index, part in enumerate(parts):
        digits = part.lstrip("0")
        key.append((len(digits), digits) if index % 2 else (0, part))
    return key, name
