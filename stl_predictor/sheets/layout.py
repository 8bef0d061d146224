"""A file's rows, or its delimited text, to a sheet: finds the header, the units and the data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stl_predictor.errors import DataError, nearest
from stl_predictor.sheets.numbers import NANOSECONDS
from stl_predictor.sheets.sheet import NUMBER_START, Sheet, column_key, plain_text

HEADER_WITHIN = 100

_SEPARATORS = ",;\t|"
_UNITS = frozenset(NANOSECONDS) | {"m", "metres", "meters", "mm", "cm", "km", "ft", "feet"}
_UNITS |= {"m/s", "km/h", "mph", "m/s2", "m/s^2", "m/s\u00b2", "rad", "rad/s", "deg", "\u00b0", "%"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    separator: str = ","


class Header(NamedTuple):
    """What marks a row as the header."""

    required: Sequence[str]
    key: Callable[[str], str] = column_key

    def lacks(self, row: Row) -> list[str]:
        keys = set(map(self.key, row.cells))
        return [name for name in self.required if name not in keys]


def find_header(path: Path, candidates: Iterable[Row], header: Header) -> Row:
    """The widest row with the required columns, as a title above it may hold one of their names."""
    rows = [row for row in candidates if any(row.cells)]
    if not rows:
        raise DataError(f"{path}: is empty")
    best = min(rows, key=lambda row: (len(header.lacks(row)), -sum(map(bool, row.cells))))
    if missing := header.lacks(best):
        raise DataError(
            f"{path}: has no column '{missing[0]}'; its header needs {', '.join(header.required)}, "
            f"and the nearest there are: {nearest(missing[0], [cell[:40] for cell in best.cells])}"
        )
    return best


def sheet_of(path: Path, header: Row, rows: Iterable[Row]) -> Sheet:
    """Blank rows, comments and whatever stands above the header are passed over."""
    titles, units = header.cells, [""] * len(header.cells)
    body = [_padded(path, row, header) for row in rows if _is_data(row, header)]
    if len(body) > 1 and _holds_units(body[0].cells, body[1].cells):
        units = body[0].cells
        body = [row for row in body if row.cells != units]
    columns = list(zip(*(row.cells for row in body), strict=True)) or [()] * len(titles)
    for index, (title, column) in enumerate(zip(titles, columns, strict=True)):
        numbers_rows = index == 0 and all(map(str.isdigit, column))
        if not title and any(column) and not numbers_rows:
            raise DataError(f"{path}: column {index + 1} has values but no name")
    named = [index for index, title in enumerate(titles) if title]
    names = [plain_text(titles[index]) for index in named]
    for name, uses in Counter(names).items():
        if uses > 1:
            raise DataError(f"{path}: has {uses} columns called '{name}'")
    return Sheet(
        path,
        names,
        [columns[index] for index in named],
        [row.line for row in body],
        header.separator,
        [_unit(units[index]) for index in named],
    )


def _is_data(row: Row, header: Row) -> bool:
    if row.line <= header.line or not any(row.cells):
        return False
    is_comment = row.cells[0].startswith("#") and not any(row.cells[1:])
    return not is_comment and row.cells != header.cells  # Files joined end to end repeat it.


def _padded(path: Path, row: Row, header: Row) -> Row:
    width = len(header.cells)
    if len(row.cells) == width:
        return row
    if any(row.cells[width:]):
        raise DataError(
            f"{path}: line {row.line} has {len(row.cells)} cells, but the header has {width}; "
            f"put quotes around a value that holds '{header.separator}'"
        )
    return Row(row.line, (row.cells + [""] * width)[:width])


def _holds_units(cells: list[str], below: list[str]) -> bool:
    """No number, and a known unit above one. The unit 1, and such as 1/s, are no numbers."""
    if all(re.fullmatch(r"-*|\[.*\]", cell) for cell in cells):
        return True
    if any(NUMBER_START.match(cell) and not re.fullmatch(r"1(/.+)?", cell) for cell in cells):
        return False
    pairs = zip(cells, below, strict=True)
    return any(_unit(cell).casefold() in _UNITS and NUMBER_START.match(b) for cell, b in pairs)


def _unit(cell: str) -> str:
    return cell.strip("()[] ").removeprefix("in ").strip("-")


def parse_delimited(path: Path, text: str, header: Header) -> Sheet:
    """The separator is the one that gives a header. `path` names the text in errors."""
    top = list(islice(io.StringIO(text), HEADER_WITHIN))
    candidates = (
        Row(number, _split(line, separator), separator)
        for separator in _SEPARATORS
        for number, line in enumerate(top, start=1)
    )
    found = find_header(path, candidates, header)
    return sheet_of(path, found, _rows(path, text, found))


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _rows(path: Path, text: str, header: Row) -> Iterator[Row]:
    """From the header on, so that a stray quote in a title swallows nothing."""
    lines = islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(header.line + reader.line_num, [cell.strip() for cell in cells])
    except csv.Error as cause:
        raise DataError(f"{path}: line {header.line + reader.line_num}: {cause}") from cause
