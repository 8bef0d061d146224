"""Files in and out: the one place that decodes input and the one that writes output."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stl_predictor.errors import DataError, StlPredictorError

__all__: list[str] = []

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def named_failures(path: Path, what: str = "cannot be read") -> Iterator[None]:
    """A damaged file makes the libraries that read it raise nearly anything."""
    try:
        yield
    except DataError:
        raise
    except Exception as cause:
        reason = getattr(cause, "strerror", None) or str(cause) or type(cause).__name__
        raise DataError(f"{path}: {what}: {reason.rstrip('.')}") from cause


def read_bytes(path: Path, error: type[StlPredictorError], max_bytes: int | None = None) -> bytes:
    too_large = error(f"{path}: is larger than the limit of {max_bytes or 0:,} bytes")
    try:
        if max_bytes is not None and path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            raw = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as cause:
        raise error(f"{path}: cannot be read: {cause.strerror}") from cause
    if max_bytes is not None and len(raw) > max_bytes:  # A pipe has no size to ask for.
        raise too_large
    return raw


def read_text(path: Path, error: type[StlPredictorError], max_bytes: int | None = None) -> str:
    """Reads Unicode text however an editor saved it, with plain line ends."""
    raw = read_bytes(path, error, max_bytes)
    try:
        return decode(raw)
    except UnicodeDecodeError as cause:
        line = raw.count(b"\n", 0, cause.start) + 1
        raise error(f"{path}: line {line} is not Unicode text; save it as UTF-8") from cause


def decode(raw: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """Text with plain line ends. By default, in the kind of Unicode that its first bytes show."""
    text = raw.decode(encoding or _encoding(raw), errors)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:2].count(0) == 1:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8-sig"


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))  # A file's name need not be Unicode.


def write_bytes(path: Path, raw: bytes) -> None:
    """Writes all of it or leaves the old file as it was."""
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(raw)
        else:
            _replace(Path(os.path.realpath(path)), raw)
    except OSError as cause:
        raise StlPredictorError(f"{path}: cannot be written: {cause.strerror}") from cause


def _replace(path: Path, raw: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        with partial.open("wb") as file:
            file.write(raw)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def csv_text(text: str) -> str:
    """Keeps a spreadsheet from running a user's name as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
