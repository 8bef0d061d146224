"""Which map goes with a recording, and which reader with a map."""

import functools
import logging
import os
from pathlib import Path

from stl_predictor.data.traffic.maps.lanelet2 import read_lanelet2
from stl_predictor.data.traffic.maps.opendrive import read_opendrive
from stl_predictor.errors import DataError
from stl_predictor.signals.scene.map_table import read_map_table
from stl_predictor.signals.scene.road_map import RoadMap

_READERS = {".csv": read_map_table, ".osm": read_lanelet2, ".xodr": read_opendrive}

logger = logging.getLogger(__name__)


def read_map(path: str | os.PathLike[str]) -> RoadMap:
    """Reads Lanelet2, OpenDRIVE or a table of segments. DataError says why a file is unusable."""
    path = Path(path)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise DataError(f"{path}: is no map: Lanelet2 (.osm), OpenDRIVE (.xodr) or a table (.csv)")
    road_map = reader(path)
    if not len(road_map.crosswalks):
        logger.warning("%s: has no crosswalk, so none will ever be ahead of the lead", path)
    return road_map


def read_shared_map(path: Path) -> RoadMap:
    """Many recordings share a city's map, which takes longer to read than any of them."""
    try:
        status = path.stat()
    except OSError as cause:
        raise DataError(f"{path}: cannot be read: {cause.strerror}") from cause
    return _read_once(path, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=2)
def _read_once(path: Path, _changed: int, _size: int) -> RoadMap:
    return read_map(path)


def find_map(recording: str | os.PathLike[str]) -> Path | None:
    """The map in the recording's own folder, or in the nearest folder above it."""
    path = Path(os.path.abspath(recording))
    own = path if os.path.isdir(path) else path.parent
    for folder in (own, *own.parents):
        candidates = [folder / f"map{suffix}" for suffix in _READERS]
        # As INTERACTION lays its sites out. A site's folder may hold others, such as `train`.
        sites = reversed(own.parts[len(folder.parts) - 1 :])
        candidates += [folder / "maps" / f"{site}.osm" for site in sites if site != own.anchor]
        for candidate in candidates:
            if os.path.isfile(candidate):
                return candidate
    return None
