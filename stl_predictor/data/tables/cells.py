"""A table's file, of any format and encoding, to its cells."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from stl_predictor.errors import DataError, missing_extra
from stl_predictor.files import decode, named_failures, read_bytes
from stl_predictor.sheets.layout import (
    HEADER_WITHIN,
    Header,
    Row,
    find_header,
    parse_delimited,
    sheet_of,
)
from stl_predictor.sheets.sheet import Sheet, column_key

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")

_OTHER_SCRIPTS = ["cp932", "gb18030", "cp949", "big5", "cp1251", "cp1253"]


def read_sheet(
    path: Path, required: Sequence[str], key: Callable[[str], str] = column_key
) -> Sheet:
    """The header is the row whose titles have the required keys."""
    readers = {".xlsx": _read_workbook, ".xlsm": _read_workbook, ".parquet": _read_parquet}
    sheet = readers.get(path.suffix.lower(), _read_text)(path, Header(required, key))
    if not sheet.lines:
        raise DataError(f"{path}: has no rows below its header")
    return sheet


def _read_text(path: Path, header: Header) -> Sheet:
    raw = read_bytes(path, DataError)
    try:
        text = decode(raw)
    except UnicodeDecodeError:
        if b"\0" in raw:
            raise DataError(f"{path}: is not text, or is damaged; save it as UTF-8") from None
        code_page = _guess_code_page(raw)
        sheet = parse_delimited(path, decode(raw, code_page, errors="replace"), header)
        sheet.warnings.append(
            f"is not UTF-8, so its encoding was guessed as {code_page}; "
            "if names look wrong, save it as UTF-8"
        )
        return sheet
    return parse_delimited(path, text, header)


def _guess_code_page(raw: bytes) -> str:
    """Detectors misjudge a few accents among numbers, so one is asked only about whole words."""
    if re.search(rb"[\x80-\xff]{3}", raw):
        with suppress(ImportError):
            from charset_normalizer import from_bytes

            if best := from_bytes(raw, cp_isolation=_OTHER_SCRIPTS).best():
                return best.encoding
    return "Windows-1252"


def _read_workbook(path: Path, header: Header) -> Sheet:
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
        others = ", ".join(fitting[1:])
        sheet.warnings.append(f"only its worksheet '{name}' is read, and not: {others}")
    return sheet


def _worksheets(path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # It is slow to import, and most runs need none of it.

    pages = {}
    with named_failures(path, "cannot be read as a workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and charts.
        with closing(load_workbook(path, read_only=True, data_only=True)) as book:
            for page in book.worksheets:
                page.reset_dimensions()  # Some programs state too few rows.
                rows = enumerate(page.values, start=1)
                pages[page.title] = [Row(line, [*map(_workbook_text, row)]) for line, row in rows]
    return pages


def _workbook_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value).strip()


def _read_parquet(path: Path, header: Header) -> Sheet:
    """Cells become text, so that one set of rules reads every table. A row is a line from 1 on."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise DataError(str(missing_extra(f"{path}: Parquet", "tables"))) from None
    with named_failures(path, "cannot be read as Parquet"):
        with path.open("rb") as file:
            table = pyarrow.parquet.ParquetFile(file).read(use_threads=False)
        while any(map(pyarrow.types.is_struct, table.schema.types)):
            table = table.flatten()
        columns = [_parquet_texts(column) for column in table.columns]
        titles = [name.strip() for name in table.column_names]
    rows = (Row(line, [*cells]) for line, cells in enumerate(zip(*columns, strict=True), start=1))
    sheet = sheet_of(path, find_header(path, [Row(0, titles)], header), rows)
    durations = {
        title: kind.unit
        for title, kind in zip(titles, table.schema.types, strict=True)
        if pyarrow.types.is_duration(kind)
    }
    return replace(sheet, units=[durations.get(title, "") for title in sheet.titles])


def _parquet_texts(column: Any) -> list[str]:
    from pyarrow import types

    if types.is_nested(column.type) or types.is_binary(column.type):
        return [""] * len(column)
    if types.is_duration(column.type):
        column = column.cast("int64")
    return [(text or "").strip() for text in column.cast("string").to_pylist()]
