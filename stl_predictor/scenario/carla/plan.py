"""What the user asks of a scripted collection, checked before any server is needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla.site_file import SiteChoice

PAPERS_BLUEPRINTS = {
    "ego": "vehicle.audi.tt",
    "lead": "vehicle.nissan.patrol",
    "pedestrian": "walker.pedestrian.0001",
}
DEFAULT_TOLERANCE = 1.5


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
