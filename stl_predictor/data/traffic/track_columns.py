"""A track table's file to its columns, under one set of names and in SI units."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Floats
from stl_predictor.data.tables.cells import read_sheet
from stl_predictor.data.tables.times import (
    guess_unit,
    holds_dates,
    read_times,
    time_column,
    time_key,
)
from stl_predictor.errors import DataError
from stl_predictor.files import decode, read_bytes
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet, column_key, plain_text, split_unit
from stl_predictor.signals.stamps import SECOND

REQUIRED = ("time", "id", "type", "x", "y")

_ALIASES = {"track_id": "id", "agent_type": "type", "psi_rad": "heading", "yaw": "heading"}
_STAND_INS = {
    **dict.fromkeys(("trackid", "agent_id", "object_id"), "id"),
    **dict.fromkeys(("class", "category", "object_type", "object_class"), "type"),
    "yaw_rad": "heading",
}
"""These count only where no other column has the meaning."""
_TEXTS = ("id", "type")
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "\u00b0": math.pi / 180}
_UNITS = {
    **dict.fromkeys(("x", "y", "z", "length", "width"), _METRES),
    **dict.fromkeys(("vx", "vy"), _SPEEDS),
    "heading": _ANGLES,
}
_PER_SECOND = {"time": 1, "timestamp_ms": 1000}


class Columns(NamedTuple):
    path: Path
    values: dict[str, NDArray[Any]]
    """Text for `id` and `type`, and else floats, with NaN for an empty cell."""
    lines: Sequence[int]
    warnings: list[str]

    def optional(self, name: str) -> Floats:
        return self.values.get(name, np.full(len(self.lines), np.nan))

    def where(self, row: int) -> str:
        return f"{self.path}: line {self.lines[row]}"


def column_name(title: str) -> str:
    key = time_key(split_unit(title)[0])
    return _ALIASES.get(key) or _STAND_INS.get(key, key)


def names_in(line: str) -> set[str]:
    """What the columns would be if this line of text were the header."""
    return {column_name(cell.strip("\"' ")) for cell in re.split(r"[,;\t|]", line)}


def read_columns(path: Path) -> Columns:
    text = decode(read_bytes(path, DataError), errors="replace")
    header, _, body = text.rstrip().partition("\n")
    if not body and names_in(header) >= {*REQUIRED}:  # It says that nobody was there.
        return Columns(path, {name: np.empty(0) for name in REQUIRED}, [], [])
    return _read_clean(path, header, body) or _read_any(path)


def _read_clean(path: Path, header: str, body: str) -> Columns | None:
    """Reads a file as programs write it, several times as fast as `_read_any`. None for others."""
    titles = header.split(",")
    names = [column_name(title) for title in titles]
    if not body.isascii() or not set(REQUIRED) <= set(names) or len(set(names)) < len(names):
        return None
    per_second = _PER_SECOND.get(titles[names.index("time")])
    is_bare = all(title and title == column_key(split_unit(title)[0]) for title in titles)
    if per_second is None or not is_bare or any(mark in body for mark in "\"'# \t\0"):
        return None
    kinds = [(name, float if name in ("time", *_UNITS) else object) for name in names]
    try:
        rows = np.loadtxt(io.StringIO(body), dtype=kinds, delimiter=",", comments=None, ndmin=1)
    except (ValueError, IndexError):
        return None
    values = {name: rows[name].copy() for name in names}
    values["time"] /= per_second
    has_blank_lines = len(rows) != body.count("\n") + 1
    if has_blank_lines or (per_second == 1 and guess_unit(values["time"]) != ("seconds", [])):
        return None
    return Columns(path, values, range(2, len(rows) + 2), [])


def _read_any(path: Path) -> Columns:
    sheet = _without_broken_end(read_sheet(path, REQUIRED, column_name))
    places = _places(sheet)
    numeric = {name: place for name, place in places.items() if name in _UNITS}
    time = time_column(sheet)
    numbers = Numbers(sheet, [*numeric.values(), *([] if holds_dates(sheet, time) else [time])])
    stamps = read_times(sheet, time, numbers)
    values: dict[str, NDArray[Any]] = {"time": stamps / SECOND}
    for name, place in numeric.items():
        values[name] = np.array(numbers.floats(place)) * _scale(sheet, place, _UNITS[name])
    for name in _TEXTS:
        values[name] = np.array([*map(plain_text, sheet.columns[places[name]])], dtype=object)
    return Columns(path, values, sheet.lines, sheet.warnings)


def _places(sheet: Sheet) -> dict[str, int]:
    places: dict[str, int] = {}
    stand_ins: dict[str, int] = {}
    for place, title in enumerate(sheet.titles):
        name = column_name(title)
        if column_key(split_unit(title)[0]) in _STAND_INS:
            stand_ins.setdefault(name, place)
        elif name in (*_TEXTS, *_UNITS) and places.setdefault(name, place) != place:
            other = sheet.titles[places[name]]
            raise DataError(f"{sheet.path}: '{other}' and '{title}' mean the same; keep one column")
    return stand_ins | places


def _scale(sheet: Sheet, place: int, scales: dict[str, float]) -> float:
    unit = sheet.unit(place).casefold()
    if unit and unit not in scales:
        raise DataError(
            f"{sheet.path}: the unit '{unit}' of '{sheet.titles[place]}' is none of "
            + ", ".join(scales)
        )
    return scales.get(unit, 1.0)


def _without_broken_end(sheet: Sheet) -> Sheet:
    """A recorder that is killed can leave half a line, whose last number has lost its digits."""
    *earlier, last = sheet.columns[-1]
    if last or not earlier or not all(earlier):
        return sheet
    warning = f"line {sheet.lines[-1]}, the last, is cut short and was left out"
    return sheet.without({len(earlier)}, warning)
