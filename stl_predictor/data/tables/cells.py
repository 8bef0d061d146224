"""Delimited text, as spreadsheets and people save it."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path

from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.errors import DataError, nearest
from stl_predictor.files import csv_text, read_text
from stl_predictor.signals.stamps import SECOND

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 100
_MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "none"})
_SWITCH = {"true": "1", "false": "0"}
_NUMBER_START = re.compile(r"[-+\u2212(]?([.,]?\d|(nan|inf)$)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def column_key(title: str) -> str:
    """`Crossing Start (s)` is `crossing_start`."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*[(\[]s[)\]]$", "", title.strip().casefold()))


@dataclass(frozen=True)
class Sheet:
    path: Path
    titles: list[str]
    columns: list[Sequence[str]]
    lines: list[int]
    separator: str

    def find(self, key: str) -> int | None:
        matches = [index for index, title in enumerate(self.titles) if column_key(title) == key]
        if len(matches) > 1:
            raise DataError(f"{self.path}: has {len(matches)} columns called '{key}'")
        return matches[0] if matches else None

    def texts(self, key: str) -> list[str]:
        """A column's cells, which are empty if there is no such column."""
        index = self.find(key)
        return [""] * len(self.lines) if index is None else [*map(_text, self.columns[index])]

    def is_numeric(self, column: int) -> bool:
        """Whether it was meant to hold numbers, which a column of remarks was not."""
        cells = self.columns[column]
        return any(_NUMBER_START.match(cell) or cell.casefold() in _SWITCH for cell in cells)

    def where(self, row: int) -> str:
        return f"{self.path}: line {self.lines[row]}"


def read_sheet(path: Path, required: Sequence[str]) -> Sheet:
    """The header is the first line with the required columns. Blank lines are passed over."""
    text = read_text(path, DataError)
    separator, header_line, titles = _find_header(path, text, required)
    rows, lines = [], []
    for line, cells in _rows(path, text, separator):
        if line <= header_line or cells == titles:  # Files joined end to end repeat the header.
            continue
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if any(cells[len(titles) :]):
            raise DataError(
                f"{path}: line {line} has {len(cells)} cells, but the header has {len(titles)}; "
                f"put quotes around a value that holds '{separator}'"
            )
        rows.append(cells[: len(titles)] + [""] * (len(titles) - len(cells)))
        lines.append(line)
    if not rows:
        raise DataError(f"{path}: has no rows below its header")
    kept = []
    for index, (title, column) in enumerate(zip(titles, zip(*rows, strict=True), strict=True)):
        if title:
            kept.append((_text(title), column))
        elif any(column) and not (index == 0 and all(map(str.isdigit, column))):  # Row numbers.
            raise DataError(f"{path}: column {index + 1} has values but no name")
    for title, uses in Counter(title for title, _ in kept).items():
        if uses > 1:
            raise DataError(f"{path}: has {uses} columns called '{title}'")
    return Sheet(path, [t for t, _ in kept], [column for _, column in kept], lines, separator)


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    top = "".join(islice(io.StringIO(text), _HEADER_WITHIN))
    best: list[str] = []
    best_score = (0, 0)
    for separator in _SEPARATORS:
        for line, source in enumerate(top.split("\n"), start=1):
            cells = _split(source, separator)
            keys = set(map(column_key, cells))
            if keys.issuperset(required):
                return separator, line, cells
            if (score := (len(keys.intersection(required)), len(cells))) > best_score:
                best, best_score = cells, score
    if not any(best):
        raise DataError(f"{path}: is empty")
    missing = next(key for key in required if key not in map(column_key, best))
    raise DataError(
        f"{path}: has no column '{missing}'; its header needs {', '.join(required)}, "
        f"and the nearest there are: {nearest(missing, [cell[:40] for cell in best])}"
    )


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as cause:
        raise DataError(f"{path}: line {reader.line_num}: {cause}") from cause


def _text(cell: str) -> str:
    """Takes off the mark that keeps a spreadsheet from running a name as a formula."""
    return cell[1:] if cell.startswith("'") and csv_text(cell[1:]) == cell else cell


class Numbers:
    """Reads the numeric columns of a sheet, which share one decimal mark."""

    def __init__(self, sheet: Sheet, columns: Sequence[int]) -> None:
        self._sheet = sheet
        self._mark = self._decimal_mark(columns)

    def floats(self, column: int) -> list[float]:
        """An empty cell is NaN."""
        cells = self._sheet.columns[column]
        if self._mark == "." and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [float(self._plain(column, row)) for row in range(len(cells))]

    def times(self, column: int) -> list[int | None]:
        """Seconds as nanoseconds, with none of a float's rounding. An empty cell is None."""
        times: list[int | None] = []
        for row, seconds in enumerate(self.floats(column)):
            if abs(seconds) >= LATEST_SECOND:
                raise self._refusal(column, row, "is too large for a time in seconds")
            exact = None if math.isnan(seconds) else Decimal(self._plain(column, row))
            times.append(None if exact is None else round(exact * SECOND))
        return times

    def _plain(self, column: int, row: int) -> str:
        cell = self._sheet.columns[column][row]
        if cell.casefold() in _MISSING:
            return "nan"
        if cell.casefold() in _SWITCH:
            return _SWITCH[cell.casefold()]
        text = _SPACED_THOUSANDS.sub("", cell).replace("\u2212", "-")
        other = "," if self._mark == "." else "."
        if other in text:
            if not _GROUPED[self._mark].fullmatch(text):
                raise self._refusal(column, row, f"is no number with '{self._mark}' for decimals")
            text = text.replace(other, "")
        text = text.replace(",", ".")
        try:
            float(text.replace("_", "?"))  # Python would read 1_0 as 10.
        except ValueError:
            raise self._refusal(column, row, "is no number") from None
        return text

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        """A cell such as 0,5 settles it. One such as 1,234 does not, as it may be a thousand."""
        cells = self._sheet.columns
        has_commas = any("," in "".join(cells[column]) for column in columns)
        if not has_commas and self._sheet.separator != ";":
            return "."
        doubtful = None
        for column in columns:
            for row, cell in enumerate(cells[column]):
                marks = re.findall(r"[.,]", cell)
                if _MAYBE_THOUSANDS.fullmatch(cell):
                    doubtful = doubtful or (column, row)
                elif marks and marks.count(marks[-1]) == 1:
                    return marks[-1]
        if doubtful:
            reason = "may hold decimals or thousands; write it with more or fewer decimals"
            raise self._refusal(*doubtful, reason)
        return "."

    def _refusal(self, column: int, row: int, reason: str) -> DataError:
        cell, title = self._sheet.columns[column][row], self._sheet.titles[column]
        return DataError(f"{self._sheet.where(row)}: {cell[:40]!r} under '{title}' {reason}")
