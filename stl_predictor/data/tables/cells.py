"""A table's file, of any format and encoding, to its cells."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stl_predictor.data.tables.parquet import read_parquet
from stl_predictor.data.tables.workbooks import read_workbook
from stl_predictor.errors import DataError
from stl_predictor.files import decode, read_bytes
from stl_predictor.sheets.delimited import parse_delimited
from stl_predictor.sheets.layout import Header
from stl_predictor.sheets.sheet import Sheet, column_key

_BINARY_READERS = {".xlsx": read_workbook, ".xlsm": read_workbook, ".parquet": read_parquet}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *_BINARY_READERS)

_OTHER_SCRIPTS = ["cp932", "gb18030", "cp949", "big5", "cp1251", "cp1253"]


def read_sheet(
    path: Path, required: Sequence[str], key: Callable[[str], str] = column_key
) -> Sheet:
    """The header is the row whose titles have the required keys."""
    sheet = _BINARY_READERS.get(path.suffix.lower(), _read_text)(path, Header(required, key))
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
        warning = (
            f"is not UTF-8, so its encoding was guessed as {code_page}; "
            "if names look wrong, save it as UTF-8"
        )
        return replace(sheet, warnings=(warning,))
    return parse_delimited(path, text, header)


def _guess_code_page(raw: bytes) -> str:
    """Detectors misjudge a few accents among numbers, so one is asked only about whole words."""
    if re.search(rb"[\x80-\xff]{3}", raw):
        with suppress(ImportError):
            from charset_normalizer import from_bytes

            if best := from_bytes(raw, cp_isolation=_OTHER_SCRIPTS).best():
                return best.encoding
    return "Windows-1252"
