"""Delimited text to a sheet."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from stl_predictor.errors import DataError, nearest
from stl_predictor.files import read_text
from stl_predictor.sheets.sheet import Sheet, column_key, plain_text

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 100


def read_delimited(path: Path, required: Sequence[str], max_bytes: int | None = None) -> Sheet:
    """The header is the first line with the required columns. Blank lines are passed over."""
    text = read_text(path, DataError, max_bytes)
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
    columns = list(zip(*rows, strict=True)) or [()] * len(titles)
    kept = []
    for index, (title, column) in enumerate(zip(titles, columns, strict=True)):
        if title:
            kept.append((plain_text(title), column))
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
