"""From a Lanelet2 map's nodes to metres in the world frame, by the projectors of Autoware."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of, number
from stl_predictor.errors import DataError
from stl_predictor.files import read_text

PROJECTOR_FILE = "map_projector_info.yaml"

_TYPES = ("Local", "MGRS", "LocalCartesianUTM", "LocalCartesian", "TransverseMercator")
_MAX_BYTES = 100_000
_UTM_SCALE = 0.9996
_MGRS_SQUARE = 100_000.0
_OPEN_SEA = 1.0
"""No road lies within this many degrees of latitude 0, longitude 0."""


class Node(NamedTuple):
    """As the file spells it."""

    name: str
    lat: str | None
    lon: str | None
    local_x: str | None
    local_y: str | None


class _Projector(NamedTuple):
    type: str
    lat: float = 0.0
    lon: float = 0.0
    scale: float = _UTM_SCALE


def metres(nodes: Sequence[Node], map_path: Path, warnings: list[str]) -> Floats:
    """[nodes, 2]"""
    if not nodes:
        return np.empty((0, 2))
    # Autoware keeps the file beside a folder of .osm files.
    places = (map_path / PROJECTOR_FILE, map_path.absolute().parent / PROJECTOR_FILE)
    projector = next((_read_projector(info) for info in places if info.exists()), None)
    if projector is None:
        is_local = all(node.local_x for node in nodes)
    else:
        is_local = projector.type == "Local"
    if is_local or not any(node.lat for node in nodes):
        return np.column_stack([_numbers(nodes, "local_x"), _numbers(nodes, "local_y")])
    lat, lon = _numbers(nodes, "lat"), _numbers(nodes, "lon")
    _check_degrees(lat, lon)
    return _project(projector or _assumed_projector(lat, lon, warnings), lat, lon)


def _numbers(nodes: Sequence[Node], field: str) -> Floats:
    return np.array(
        [number(getattr(node, field), f"{field} of node {node.name}") for node in nodes]
    )


def _check_degrees(lat: Floats | float, lon: Floats | float) -> None:
    if np.abs(lat).max() > 90 or np.abs(lon).max() > 180:
        raise MapFault("has a latitude beyond 90 degrees or a longitude beyond 180")


def _assumed_projector(lat: Floats, lon: Floats, warnings: list[str]) -> _Projector:
    if max(np.abs(lat).max(), np.abs(lon).max()) < _OPEN_SEA:
        return _Projector("LocalCartesianUTM")  # As INTERACTION's maps are.
    warnings.append(
        f"has only latitudes and longitudes, and no {PROJECTOR_FILE} beside it; "
        "its metres are taken as MGRS, as Autoware would"
    )
    return _Projector("MGRS")


def _read_projector(path: Path) -> _Projector:
    import yaml

    try:
        info = yaml.load(read_text(path, DataError, _MAX_BYTES), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as cause:
        raise DataError(f"{path}: is not valid YAML: {' '.join(str(cause).split())}") from None
    with faults_of(path):
        return _projector_of(info)


def _projector_of(info: Any) -> _Projector:
    given = info.get("projector_type") if isinstance(info, dict) else None
    known = [name for name in _TYPES if isinstance(given, str) and name.lower() == given.lower()]
    if not known:
        raise MapFault(f"projector_type must be one of {', '.join(_TYPES)}")
    if known[0] in ("Local", "MGRS"):
        return _Projector(known[0])
    origin = info.get("map_origin")
    if not isinstance(origin, dict):
        raise MapFault(f"{known[0]} needs a map_origin, with latitude and longitude")
    lat, lon = (number(origin.get(key), key) for key in ("latitude", "longitude"))
    _check_degrees(lat, lon)
    scale = number(info.get("scale_factor", str(_UTM_SCALE)), "scale_factor")
    if scale <= 0:
        raise MapFault("scale_factor must be above 0")
    return _Projector(known[0], lat, lon, scale)


def _project(projector: _Projector, lat: Floats, lon: Floats) -> Floats:
    if projector.type == "MGRS":  # Metres from the corner of the grid's square that holds the map.
        points = _transform(_utm(float(np.median(lat)), float(np.median(lon))), lat, lon)
        return points - np.median(points, axis=0) // _MGRS_SQUARE * _MGRS_SQUARE
    origin = f"+lat_0={projector.lat} +lon_0={projector.lon}"
    steps = {
        "LocalCartesianUTM": _utm(projector.lat, projector.lon),
        "LocalCartesian": f"+proj=cart +step +proj=topocentric {origin}",
        "TransverseMercator": f"+proj=tmerc {origin} +k={projector.scale}",
    }[projector.type]
    zero = _transform(steps, np.array([projector.lat]), np.array([projector.lon]))
    return _transform(steps, lat, lon) - zero


def _utm(lat: float, lon: float) -> str:
    zone = int((lon + 180) // 6) % 60 + 1
    if 56 <= lat < 64 and 3 <= lon < 6:  # The zones bend around Norway and Svalbard.
        zone = 32
    if lat >= 72 and 0 <= lon < 42:
        zone = 31 + 2 * int((lon + 3) // 12)
    return f"+proj=utm +zone={zone}"


def _transform(steps: str, lat: Floats, lon: Floats) -> Floats:
    import pyproj

    try:
        pipeline = pyproj.Transformer.from_pipeline(f"+proj=pipeline +ellps=WGS84 +step {steps}")
        x, y, _ = pipeline.transform(lon.tolist(), lat.tolist(), [0.0] * len(lat))
    except pyproj.exceptions.ProjError as cause:
        raise MapFault(f"cannot be projected: {cause}") from None
    return np.column_stack([x, y])
