"""Which files are track tables, and which of them make one recording."""

import re
from collections.abc import Iterator
from pathlib import Path

from stl_predictor.data.tables.cells import TABLE_SUFFIXES, read_sheet
from stl_predictor.data.traffic.track_columns import REQUIRED, column_name
from stl_predictor.errors import StlPredictorError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TOP_BYTES, _TOP_LINES = 16_384, 20
_VEHICLES, _PEDESTRIANS = "vehicle_tracks", "pedestrian_tracks"


def is_track_table(path: Path) -> bool:
    if path.suffix.lower() not in TABLE_SUFFIXES or not path.is_file():
        return False
    # A damaged file of the data set must be named, not passed over.
    if re.fullmatch(rf"({_VEHICLES}|{_PEDESTRIANS})_\d+", path.stem):
        return True
    try:
        headers = ({*map(column_name, titles)} for titles in _possible_headers(path))
        return any(names.issuperset(REQUIRED) and "episode" not in names for names in headers)
    except (OSError, StlPredictorError):
        return False


def _possible_headers(path: Path) -> Iterator[list[str]]:
    if path.suffix.lower() not in _TEXT_SUFFIXES:
        yield read_sheet(path, REQUIRED, column_name).titles
        return
    with path.open("rb") as file:
        # The titles are ASCII, so without its zero bytes any encoding shows them.
        top = file.read(_TOP_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    for line in top.splitlines()[:_TOP_LINES]:
        yield [cell.strip("\"' ") for cell in re.split(r"[,;\t|]", line)]


def recording_file(path: Path) -> Path:
    """The file that stands for a recording: for a pedestrians' file, that of its vehicles."""
    vehicles = _sibling(path, _PEDESTRIANS, _VEHICLES)
    return vehicles if vehicles is not None and vehicles.exists() else path


def pedestrian_file(path: Path) -> Path | None:
    """Where the pedestrians of a vehicles' file would be. None for a table that stands alone."""
    return _sibling(path, _VEHICLES, _PEDESTRIANS)


def _sibling(path: Path, own: str, other: str) -> Path | None:
    return path.with_name(other + path.name[len(own) :]) if path.name.startswith(own) else None
