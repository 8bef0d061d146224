"""Parquet files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from stl_predictor.data.bags.storage.formats import named_failures
from stl_predictor.errors import DataError, missing_extra
from stl_predictor.sheets.layout import Header, Row, find_header, sheet_of
from stl_predictor.sheets.sheet import Sheet


def read_parquet(path: Path, header: Header) -> Sheet:
    """Cells become text, so that one set of rules reads every table. A row is a line from 1 on."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise DataError(str(missing_extra(f"{path}: Parquet", "tables"))) from None
    with named_failures(path, "cannot be read as Parquet"):
        with path.open("rb") as file:
            table = pyarrow.parquet.ParquetFile(file).read(use_threads=False)
        while any(map(pyarrow.types.is_struct, table.schema.types)):
            table = table.flatten()
        columns = [_texts(column) for column in table.columns]
        titles = [name.strip() for name in table.column_names]
    rows = (Row(line, [*cells]) for line, cells in enumerate(zip(*columns, strict=True), start=1))
    sheet = sheet_of(path, find_header(path, [Row(0, titles)], header), rows)
    durations = {
        title: kind.unit
        for title, kind in zip(titles, table.schema.types, strict=True)
        if pyarrow.types.is_duration(kind)
    }
    return replace(sheet, units=[durations.get(title, "") for title in sheet.titles])


def _texts(column: Any) -> list[str]:
    from pyarrow import types

    if types.is_nested(column.type) or types.is_binary(column.type):
        return [""] * len(column)
    if types.is_duration(column.type):
        column = column.cast("int64")
    return [(text or "").strip() for text in column.cast("string").to_pylist()]
