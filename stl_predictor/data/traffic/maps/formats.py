"""Which map goes with a recording, and which reader with a map."""

import functools
import logging
import os
from pathlib import Path

from stl_predictor.data.traffic.maps.lanelet2 import osm_files, read_lanelet2
from stl_predictor.data.traffic.maps.markings import Markings, lines_of
from stl_predictor.data.traffic.maps.opendrive import read_opendrive
from stl_predictor.errors import DataError
from stl_predictor.files import named_failures
from stl_predictor.signals.scene.map_table import read_map_table
from stl_predictor.signals.scene.road_map import RoadMap

_SUFFIXES = (".csv", ".osm", ".xodr")

logger = logging.getLogger(__name__)


def read_markings(path: Path, with_roads: bool = False) -> Markings:
    suffix = path.suffix.lower()
    if suffix == ".osm" or os.path.isdir(path):
        return read_lanelet2(path, with_roads)
    if suffix == ".xodr":
        return read_opendrive(path, with_roads)
    if suffix == ".csv":
        table = read_map_table(path)
        return Markings(str(path), lines_of(table.crosswalks), lines_of(table.stop_lines))
    raise DataError(
        f"{path}: is no map: Lanelet2 (.osm, or a folder of them), OpenDRIVE (.xodr) "
        "or a table (.csv)"
    )


def read_map(path: str | os.PathLike[str]) -> RoadMap:
    """Reads Lanelet2, OpenDRIVE or a table of segments. DataError says why a file is unusable."""
    return with_warnings_logged(read_markings(Path(path)).road_map())


def with_warnings_logged(road_map: RoadMap) -> RoadMap:
    for warning in road_map.warnings:
        logger.warning("%s: %s", road_map.source, warning)
    return road_map


def read_shared_map(path: Path) -> RoadMap:
    """Many recordings share a city's map, which takes longer to read than any of them.

    Its warnings are left for the caller, who can merge those of many maps.
    """
    with named_failures(path):
        statuses = [file.stat() for file in osm_files(path)]
    return _read_once(path, tuple((status.st_mtime_ns, status.st_size) for status in statuses))


@functools.lru_cache(maxsize=2)
def _read_once(path: Path, _version: object) -> RoadMap:
    return read_markings(path).road_map()


def find_map(recording: str | os.PathLike[str]) -> Path | None:
    """The map in the recording's own folder, or in the nearest folder above it."""
    path = Path(os.path.abspath(recording))
    own = path if os.path.isdir(path) else path.parent
    for folder in (own, *own.parents):
        candidates = [folder / f"map{suffix}" for suffix in _SUFFIXES]
        # As INTERACTION lays its sites out. A site's folder may hold others, such as `train`.
        sites = reversed(own.parts[len(folder.parts) - 1 :])
        candidates += [folder / "maps" / f"{site}.osm" for site in sites if site != own.anchor]
        for candidate in candidates:
            if os.path.exists(candidate):
                return candidate
    return None
