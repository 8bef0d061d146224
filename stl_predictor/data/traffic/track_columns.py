"""A track table's file to its columns, under one set of names."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.tables.cells import Numbers, Sheet, column_key, read_sheet
from stl_predictor.errors import DataError

PLAIN = ("time", "id", "type", "x", "y")
INTERACTION = ("timestamp_ms", "track_id", "agent_type", "x", "y")

_TEXTS = ("id", "type")
_NUMBERS = ("time", "timestamp_ms", "x", "y", "z", "vx", "vy", "heading", "length", "width")
_ALIASES = {"track_id": "id", "agent_type": "type", "psi_rad": "heading", "yaw": "heading"}


class Columns(NamedTuple):
    path: Path
    values: dict[str, NDArray[Any]]
    """Text for `id` and `type`, and else floats, with NaN for an empty cell."""
    lines: Sequence[int]
    warnings: Sequence[str] = ()

    def where(self, row: int) -> str:
        return f"{self.path}: line {self.lines[row]}"


def read_columns(path: Path, required: Sequence[str]) -> Columns:
    return _read_clean(path, required) or _read_any(path, required)


def _name(title: str) -> str:
    key = column_key(title)
    return _ALIASES.get(key, key)


def _read_clean(path: Path, required: Sequence[str]) -> Columns | None:
    """Reads a file as programs write it, several times as fast as `_read_any`. None for others."""
    try:
        header, _, body = path.read_text(encoding="ascii").rstrip().partition("\n")
    except (OSError, UnicodeDecodeError):
        return None
    titles = header.split(",")
    names = [_name(title) for title in titles]
    is_whole = set(required) <= set(titles) and len(set(names)) == len(names) and all(names)
    if not is_whole or any(mark in body for mark in "\"'# \t\0"):
        return None
    if not body:
        return Columns(path, {name: np.empty(0) for name in map(_name, required)}, [])
    kinds = [(name, float if name in _NUMBERS else object) for name in names]
    try:
        rows = np.loadtxt(io.StringIO(body), dtype=kinds, delimiter=",", comments=None, ndmin=1)
    except (ValueError, IndexError):
        return None
    if len(rows) != body.count("\n") + 1:  # Blank lines would put the line numbers out.
        return None
    values = {name: rows[name].copy() for name in names if name in _TEXTS + _NUMBERS}
    return Columns(path, values, range(2, len(rows) + 2))


def _read_any(path: Path, required: Sequence[str]) -> Columns:
    sheet = _without_broken_end(read_sheet(path, required))
    places: dict[str, int] = {}
    for place, title in enumerate(sheet.titles):
        if _name(title) in _TEXTS + _NUMBERS and places.setdefault(_name(title), place) != place:
            other = sheet.titles[places[_name(title)]]
            raise DataError(f"{path}: the columns '{other}' and '{title}' mean the same; keep one")
    numeric = {name: place for name, place in places.items() if name in _NUMBERS}
    numbers = Numbers(sheet, list(numeric.values()))
    values = {name: np.array(numbers.floats(place)) for name, place in numeric.items()}
    for name in _TEXTS:
        values[name] = np.array(sheet.texts(column_key(sheet.titles[places[name]])), dtype=object)
    return Columns(path, values, sheet.lines, sheet.warnings)


def _without_broken_end(sheet: Sheet) -> Sheet:
    """A recorder that is killed can leave half a line, whose last number has lost its digits."""
    *earlier, last = sheet.columns[-1]
    if last or not earlier or not all(earlier):
        return sheet
    warning = f"line {sheet.lines[-1]}, the last, is cut short and was left out"
    columns = [column[:-1] for column in sheet.columns]
    return replace(
        sheet, columns=columns, lines=sheet.lines[:-1], warnings=(*sheet.warnings, warning)
    )
