"""Excel workbooks."""

import warnings
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from stl_predictor.data.bags.storage.formats import named_failures
from stl_predictor.sheets.layout import HEADER_WITHIN, Header, Row, find_header, sheet_of
from stl_predictor.sheets.sheet import Sheet


def read_workbook(path: Path, header: Header) -> Sheet:
    """Reads the first worksheet that has the header."""
    pages = _worksheets(path)
    fitting = [
        name
        for name, rows in pages.items()
        if any(not header.lacks(row) for row in rows[:HEADER_WITHIN])
    ]
    name = next(iter(fitting or pages), "")
    rows = pages.get(name, [])
    sheet = sheet_of(path, find_header(path, rows[:HEADER_WITHIN], header), rows)
    if len(fitting) > 1:
        warning = f"only its worksheet '{name}' is read, and not: {', '.join(fitting[1:])}"
        return replace(sheet, warnings=(warning,))
    return sheet


def _worksheets(path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # It is slow to import, and most runs need none of it.

    pages = {}
    with named_failures(path, "cannot be read as a workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and charts.
        with closing(load_workbook(path, read_only=True, data_only=True)) as book:
            for page in book.worksheets:
                page.reset_dimensions()  # Some programs state too few rows.
                pages[page.title] = [
                    Row(line, list(map(_text, values)))
                    for line, values in enumerate(page.values, start=1)
                ]
    return pages


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value).strip()
