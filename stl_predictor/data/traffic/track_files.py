"""Which files are track tables, and which of them make one recording."""

import re
from pathlib import Path

from stl_predictor.data.tables.cells import TABLE_SUFFIXES, read_sheet
from stl_predictor.data.traffic.track_columns import REQUIRED, column_name, names_in
from stl_predictor.errors import StlPredictorError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TOP_BYTES, _TOP_LINES = 16_384, 20
_PEDESTRIANS = {"vehicle": "pedestrian", "vehicles": "pedestrians", "veh": "ped"}
"""The words by which the names of a recording's two files differ."""
_VEHICLES = {pedestrians: vehicles for vehicles, pedestrians in _PEDESTRIANS.items()}
_DATA_SET_FILE = re.compile(r"(vehicle|pedestrian)_tracks_\d+|(Veh|Ped)_smoothed_tracks")
"""INTERACTION's and SinD's."""


def is_track_table(path: Path) -> bool:
    # A damaged file of a data set must be named, not passed over.
    return _is_table(path) and bool(_DATA_SET_FILE.fullmatch(path.stem) or not _lacking(path))


def track_table_advice(path: Path) -> str:
    """The end of an error about a table that has most of the columns of a track table."""
    lacking = _lacking(path) if _is_table(path) else REQUIRED
    if not 0 < len(lacking) < len(REQUIRED) / 2:
        return ""
    names = " and ".join(f"'{name}'" for name in lacking)
    return f"; to be a track table, {path.name} needs a column {names}"


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES and path.is_file()


def _lacking(path: Path) -> tuple[str, ...]:
    """The columns of a track table that its header does not have."""
    try:
        headers = _possible_headers(path)
    except (OSError, StlPredictorError):
        return REQUIRED
    lacks = (tuple(n for n in REQUIRED if n not in h) for h in headers if "episode" not in h)
    return min(lacks, key=len, default=REQUIRED)


def _possible_headers(path: Path) -> list[set[str]]:
    if path.suffix.lower() not in _TEXT_SUFFIXES:
        return [{*map(column_name, read_sheet(path, ("time",), column_name).titles)}]
    with path.open("rb") as file:
        # The titles are ASCII, so without its zero bytes any encoding shows them.
        top = file.read(_TOP_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    return [names_in(line) for line in top.splitlines()[:_TOP_LINES]]


def recording_file(path: Path) -> Path:
    """The file that stands for a recording: for a pedestrians' file, that of its vehicles."""
    vehicles = _sibling(path, _VEHICLES)
    return vehicles if vehicles and is_track_table(vehicles) and is_track_table(path) else path


def pedestrian_file(path: Path) -> Path | None:
    """Where the pedestrians of a vehicles' file would be. None for a table that stands alone."""
    pedestrians = _sibling(path, _PEDESTRIANS)
    is_expected = path.name.startswith("vehicle_tracks") or _DATA_SET_FILE.fullmatch(path.stem)
    return pedestrians if pedestrians and (is_expected or is_track_table(pedestrians)) else None


def _sibling(path: Path, others: dict[str, str]) -> Path | None:
    words = {
        case(word): case(other)
        for word, other in others.items()
        for case in (str.lower, str.title, str.upper)
    }
    name = re.sub("[A-Z]?[a-z]+|[A-Z]+", lambda word: words.get(word[0], word[0]), path.name)
    return path.with_name(name) if name != path.name else None
