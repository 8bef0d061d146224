"""The site file, which names a CARLA map and a spot on it."""

from pathlib import Path
from typing import NamedTuple

import yaml

from stl_predictor.errors import OptionError
from stl_predictor.files import read_text

KEYS = ("map", "crosswalk")
MAX_BYTES = 100_000
FURTHEST = 1e7


class SiteChoice(NamedTuple):
    path: Path | None = None
    map: str | None = None
    """None: the map that is loaded."""
    crosswalk: tuple[float, ...] | None = None
    """x, y and z in CARLA's own axes. None: the best spot on the map."""


def read_site(path: Path) -> SiteChoice:
    text = read_text(path, OptionError, MAX_BYTES)
    try:
        fields = yaml.safe_load(text) or {}
    except (yaml.YAMLError, ValueError, RecursionError) as cause:
        raise OptionError(f"{path}: is not valid YAML: {cause}") from cause
    if not isinstance(fields, dict):
        raise OptionError(f"{path}: must be a mapping with the keys map and crosswalk")
    if unknown := [key for key in fields if key not in KEYS]:
        raise OptionError(f"{path}: has the unknown key {unknown[0]}; use map and crosswalk")
    name, spot = fields.get("map"), fields.get("crosswalk")
    if not (name is None or isinstance(name, str)):
        raise OptionError(f"{path}: map must be a name, such as Town03")
    if not (spot is None or _is_point(spot)):
        raise OptionError(f"{path}: crosswalk must be [x, y, z] in metres")
    return SiteChoice(path, name, None if spot is None else tuple(map(float, spot)))


def _is_point(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 3
        and all(type(each) in (int, float) and abs(each) < FURTHEST for each in value)
    )
