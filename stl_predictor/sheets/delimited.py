"""Delimited text to a sheet."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.sheets.layout import HEADER_WITHIN, Header, Row, find_header, sheet_of
from stl_predictor.sheets.sheet import Sheet

_SEPARATORS = ",;\t|"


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
