"""Opens a storage file of any format, compressed or not."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import zstandard

from stl_predictor.data.bags.storage.contents import Contents
from stl_predictor.data.bags.storage.mcap import open_mcap
from stl_predictor.data.bags.storage.ros1 import open_ros1
from stl_predictor.data.bags.storage.sqlite import open_sqlite
from stl_predictor.files import named_failures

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


def open_storage(path: Path, stack: ExitStack) -> Contents:
    """The file stays open until the stack closes."""
    with named_failures(path):
        plain = path
        if is_compressed(path):
            plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
            with path.open("rb") as source, plain.open("wb") as target:
                zstandard.ZstdDecompressor().copy_stream(source, target)
        return _OPENERS[plain_name(path).suffix.lower()](plain, stack)
