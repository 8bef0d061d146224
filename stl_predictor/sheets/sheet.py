"""The cells of a table, still as text."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from unicodedata import normalize

from stl_predictor.errors import DataError
from stl_predictor.files import csv_text

SWITCH = {"true": "1", "false": "0"}
NUMBER_START = re.compile(r"(?!\(.*, )[-+\u2212(]?([.,]?\d|(nan|inf)$)", re.IGNORECASE)
"""A negative number may stand in brackets, but `(1, 2)` is a list."""


def split_unit(title: str) -> tuple[str, str]:
    """`x1 [m]` is `x1` in `m`."""
    found = re.fullmatch(r"(.*)[(\[]([^(\[]*)[)\]]", title.strip())
    return (found[1].strip(), found[2].strip()) if found else (title, "")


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
    units: list[str]
    """Each column's, from a row of units under the header. Empty where there is none."""
    warnings: list[str] = field(default_factory=list)
    """What was guessed or left out. Whatever reads the cells adds to them."""

    def find(self, key: str) -> int | None:
        matches = [index for index, title in enumerate(self.titles) if column_key(title) == key]
        if len(matches) > 1:
            raise DataError(f"{self.path}: has {len(matches)} columns called '{key}'")
        return matches[0] if matches else None

    def texts(self, key: str) -> list[str]:
        """A column's cells, which are empty if there is no such column."""
        if (index := self.find(key)) is None:
            return [""] * len(self.lines)
        return [as_seen(plain_text(cell)) for cell in self.columns[index]]

    def is_numeric(self, column: int) -> bool:
        """Whether it was meant to hold numbers, which a column of remarks was not."""
        cells = self.columns[column]
        return any(NUMBER_START.match(cell) or cell.casefold() in SWITCH for cell in cells)

    def without(self, rows: Collection[int], warning: str) -> "Sheet":
        self.warnings.append(warning)
        kept = [row for row in range(len(self.lines)) if row not in rows]
        columns: list[Sequence[str]] = [[column[row] for row in kept] for column in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    def unit(self, column: int) -> str:
        """From the row of units, or from a title such as `time (ms)`."""
        return self.units[column] or split_unit(self.titles[column])[1]

    def where(self, row: int) -> str:
        return f"{self.path}: line {self.lines[row]}"

    def refusal(self, column: int, row: int, reason: str) -> DataError:
        cell, title = self.columns[column][row], self.titles[column]
        return DataError(f"{self.where(row)}: {cell[:40]!r} under '{title}' {reason}")


def plain_text(cell: str) -> str:
    """Takes off the mark that keeps a spreadsheet from running a name as a formula."""
    return cell[1:] if cell.startswith("'") and csv_text(cell[1:]) == cell else cell


def as_seen(name: str) -> str:
    """One spelling for names that look alike. macOS stores an accent apart from its letter."""
    return normalize("NFC", name).replace("\u00a0", " ")
