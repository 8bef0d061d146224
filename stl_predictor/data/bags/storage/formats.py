"""Opens a storage file of any format, compressed or not."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import zstandard

from stl_predictor.data.bags.storage.contents import Contents
from stl_predictor.data.bags.storage.mcap import open_mcap
from stl_predictor.data.bags.storage.ros1 import open_ros1
from stl_predictor.data.bags.storage.sqlite import open_sqlite
from stl_predictor.errors import DataError

_OPENERS = {".db3": open_sqlite, ".mcap": open_mcap, ".bag": open_ros1}
_COMPRESSED = (".zstd", ".zst")
_UNFINISHED = ".active"
"""ROS 1's recorder drops this from a file's name when it ends in good order."""


def plain_name(path: Path) -> Path:
    """Without a last suffix that marks the file as compressed or unfinished."""
    return path.with_suffix("") if path.suffix.lower() in (*_COMPRESSED, _UNFINISHED) else path


def is_compressed(path: Path) -> bool:
    return path.suffix.lower() in _COMPRESSED


def is_storage(path: Path) -> bool:
    return plain_name(path).suffix.lower() in _OPENERS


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


@contextmanager
def open_storage(path: Path) -> Iterator[Contents]:
    with ExitStack() as stack:
        with named_failures(path):
            plain = path
            if is_compressed(path):
                plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
                with path.open("rb") as source, plain.open("wb") as target:
                    zstandard.ZstdDecompressor().copy_stream(source, target)
            contents = stack.enter_context(_OPENERS[plain_name(path).suffix.lower()](plain))
        yield contents
