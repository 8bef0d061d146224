"""The cells of a table, still as text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.files import csv_text

SWITCH = {"true": "1", "false": "0"}
_NUMBER_START = re.compile(r"[-+\u2212(]?([.,]?\d|(nan|inf)$)", re.IGNORECASE)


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
        return [""] * len(self.lines) if index is None else [*map(plain_text, self.columns[index])]

    def is_numeric(self, column: int) -> bool:
        """Whether it was meant to hold numbers, which a column of remarks was not."""
        cells = self.columns[column]
        return any(_NUMBER_START.match(cell) or cell.casefold() in SWITCH for cell in cells)

    def where(self, row: int) -> str:
        return f"{self.path}: line {self.lines[row]}"


def plain_text(cell: str) -> str:
    """Takes off the mark that keeps a spreadsheet from running a name as a formula."""
    return cell[1:] if cell.startswith("'") and csv_text(cell[1:]) == cell else cell
