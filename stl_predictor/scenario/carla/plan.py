"""What the user asks of a scripted collection, checked before any server is needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import yaml

from stl_predictor.errors import OptionError
from stl_predictor.files import read_text
from stl_predictor.scenario.script import Seed

PAPERS_BLUEPRINTS = {
    "ego": "vehicle.audi.tt",
    "lead": "vehicle.nissan.patrol",
    "pedestrian": "walker.pedestrian.0001",
}
DEFAULT_TOLERANCE = 1.5

MAX_BYTES = 1_000_000
FURTHEST = 1e7


class SiteChoice(NamedTuple):
    """An entry of the site file at `path`."""

    path: Path | None = None
    map: str | None = None
    """None: the map that is loaded."""
    crosswalk: tuple[float, ...] | None = None
    """x, y and z in CARLA's own axes. None: every site of the map."""


@dataclass(frozen=True)
class CollectionPlan:
    sites: Sequence[SiteChoice]
    blueprints: Mapping[str, str]
    """Ids by role, for the roles that the user has cast."""
    rendering: bool
    tolerance: float

    def __post_init__(self) -> None:
        if not self.tolerance > 0:
            raise OptionError(f"--tolerance must be above 0 m/s^2, not {self.tolerance:g}")
        for role, name in self.blueprints.items():
            if role not in PAPERS_BLUEPRINTS:
                raise OptionError(f"--blueprint must be for ego, lead or pedestrian, not {role}")
            family = PAPERS_BLUEPRINTS[role].partition(".")[0]
            if not name.startswith(f"{family}."):
                raise OptionError(f"--blueprint must be {role}={family}.NAME, not {role}={name}")

    def booking(self, seed: Seed) -> tuple[SiteChoice, int]:
        """Where a drive takes place, and how many pairs of drives have been there before it.

        A pair, with one drive of each class, shares a site, so that no site gives the class away.
        """
        visits, index = divmod(seed.drive // 2, len(self.sites))
        return self.sites[index], visits


def read_sites(path: Path | None) -> list[SiteChoice]:
    """A site file is one choice, or a list of them under the key `sites`."""
    if path is None:
        return [SiteChoice()]
    text = read_text(Path(path), OptionError, MAX_BYTES)
    try:
        fields = yaml.safe_load(text) or {}
    except (yaml.YAMLError, ValueError, RecursionError) as cause:
        raise OptionError(f"{path}: is not valid YAML: {cause}") from cause
    if not (isinstance(fields, dict) and "sites" in fields):
        return [_choice(path, fields, f"{path}:")]
    entries = fields["sites"]
    if len(fields) > 1 or not (isinstance(entries, list) and entries):
        raise OptionError(f"{path}: sites must be the only key, and a list of at least one site")
    choices = [_choice(path, entry, f"{path}: site {i}:") for i, entry in enumerate(entries, 1)]
    if len({choice.map is None for choice in choices}) > 1:
        raise OptionError(f"{path}: must name the map of every site, or of none")
    return choices


def _choice(path: Path, fields: object, where: str) -> SiteChoice:
    if not isinstance(fields, dict):
        raise OptionError(f"{where} must be a mapping with the keys map and crosswalk")
    if unknown := [key for key in fields if key not in ("map", "crosswalk")]:
        raise OptionError(f"{where} has the unknown key {unknown[0]}; use map and crosswalk")
    name, spot = fields.get("map"), fields.get("crosswalk")
    if not (name is None or isinstance(name, str)):
        raise OptionError(f"{where} map must be a name, such as Town03")
    if not (spot is None or _is_point(spot)):
        raise OptionError(f"{where} crosswalk must be [x, y, z] in metres")
    return SiteChoice(path, name or None, None if spot is None else tuple(map(float, spot)))


def _is_point(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 3
        and all(type(each) in (int, float) and abs(each) < FURTHEST for each in value)
    )
