"""Which files are track tables, and which of them make one recording."""

import re
from pathlib import Path

from stl_predictor.data.traffic.track_columns import INTERACTION, PLAIN

_SUFFIXES = (".csv", ".tsv", ".txt")
_TOP_BYTES = 16_384
_VEHICLES, _PEDESTRIANS = "vehicle_tracks", "pedestrian_tracks"


def track_header(path: Path) -> tuple[str, ...] | None:
    """The columns that make a file a track table. None if it is none."""
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            # The titles are ASCII, so without its zero bytes any encoding shows them.
            top = file.read(_TOP_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
    except OSError:
        top = ""
    for line in top.casefold().splitlines():
        cells = re.split(r"[,;\t|]", re.sub(r"[(\[].*?[)\]]", "", line))
        titles = {re.sub(r"[\s-]+", "_", cell.strip("\"' ")) for cell in cells}
        for required in (INTERACTION, PLAIN):
            if titles.issuperset(required) and "episode" not in titles:
                return required
    # A damaged file of the data set must be named, not passed over.
    return INTERACTION if path.name.startswith((_VEHICLES, _PEDESTRIANS)) else None


def is_track_table(path: Path) -> bool:
    return track_header(path) is not None


def recording_file(path: Path) -> Path:
    """The file that stands for a recording: for a pedestrians' file, that of its vehicles."""
    vehicles = _sibling(path, _PEDESTRIANS, _VEHICLES)
    return vehicles if vehicles is not None and vehicles.exists() else path


def pedestrian_file(path: Path) -> Path | None:
    """Where the pedestrians of a vehicles' file would be. None for a table that stands alone."""
    return _sibling(path, _VEHICLES, _PEDESTRIANS)


def _sibling(path: Path, own: str, other: str) -> Path | None:
    return path.with_name(other + path.name[len(own) :]) if path.name.startswith(own) else None
