"""A table's file to its cells."""

from collections.abc import Sequence
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.sheets.delimited import read_delimited
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet, column_key

__all__ = ["Numbers", "Sheet", "column_key", "read_sheet"]


def read_sheet(path: Path, required: Sequence[str]) -> Sheet:
    sheet = read_delimited(path, required)
    if not sheet.lines:
        raise DataError(f"{path}: has no rows below its header")
    return sheet
