"""A CARLA server on loan: checked before it is touched, and put back as it was found."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import carla

from stl_predictor.errors import OptionError, StlPredictorError, nearest
from stl_predictor.scenario.carla.site_file import SiteChoice
from stl_predictor.scenario.world import STEP

logger = logging.getLogger(__name__)

LOADING_SECONDS = 120.0
SUBSTEP, SUBSTEPS = 0.01, 10
RELEASE = re.compile(r"\d+\.\d+\.\d+")

BLUEPRINTS = {
    "ego": "vehicle.audi.tt",
    "lead": "vehicle.nissan.patrol",
    "pedestrian": "walker.pedestrian.0001",
}


class Server:
    """The client raises RuntimeError for every failure, and so do the methods here."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._timeout = timeout
        try:
            self._client = carla.Client(host, port)
            self._client.set_timeout(timeout)
            self.version: str = self._client.get_server_version()
        except RuntimeError as cause:
            raise StlPredictorError(
                f"no CARLA server answers at {host}:{port} within {timeout:g} s. Start one "
                "(./CarlaUE4.sh), or check --host, --port and --timeout. "
                "`stl-predictor simulate` needs no server"
            ) from cause

    def check_version(self, any_version: bool) -> None:
        ours = self._client.get_client_version()
        if ours == self.version:
            return
        both = f"the CARLA server's version is {self.version} and the client's is {ours}"
        server, client = RELEASE.match(self.version), RELEASE.match(ours)
        if not (server and client):
            logger.warning(
                "%s. A commit hash cannot be compared with a release: "
                "if the client crashes, install the one that came with the server",
                both,
            )
        elif server[0] != client[0]:
            if not any_version:
                raise StlPredictorError(
                    f"{both}, and a client of another release can crash. "
                    f"Run: pip install carla=={server[0]} (or pass --any-version)"
                )
            logger.warning("%s", both)

    @contextmanager
    def world(self, choice: SiteChoice) -> Iterator[tuple[carla.World, carla.Map]]:
        """The chosen map's world, in synchronous mode."""
        world = self._client.get_world()
        original, town = world.get_settings(), world.get_map()
        try:
            if choice.map and _short_name(choice.map) != _short_name(town.name):
                world = self._load(choice.map, choice)
                town = world.get_map()
            settings = world.get_settings()
            settings.synchronous_mode, settings.fixed_delta_seconds = True, STEP
            settings.substepping = True
            settings.max_substep_delta_time, settings.max_substeps = SUBSTEP, SUBSTEPS
            world.apply_settings(settings)
            yield world, town
        finally:
            tidy("restore the server's settings", lambda: world.apply_settings(original))

    def _load(self, name: str, choice: SiteChoice) -> carla.World:
        present = [_short_name(each) for each in self._client.get_available_maps()]
        if _short_name(name) not in present:
            raise OptionError(
                f"{choice.path}: the server has no map {name}; nearest: {nearest(name, present)}"
            )
        logger.info("Loading %s", name)
        self._client.set_timeout(max(self._timeout, LOADING_SECONDS))
        try:
            return self._client.load_world(name)
        finally:
            self._client.set_timeout(self._timeout)


def _short_name(map_name: str) -> str:
    return map_name.rpartition("/")[2]


def tidy(task: str, action: Callable[[], object]) -> None:
    """A failure to tidy up must hide neither the first error nor the rest of the tidying."""
    try:
        action()
    except RuntimeError as cause:
        logger.warning("could not %s: %s", task, cause)


def choose_blueprints(world: carla.World) -> dict[str, carla.ActorBlueprint]:
    """The paper's cast by role, or stand-ins for those that the server lacks."""
    library = world.get_blueprint_library()
    usable = sorted(each.id for each in library if not _is_bike(each))
    chosen = {}
    for role, wanted in BLUEPRINTS.items():
        kind = wanted.partition(".")[0]
        alike = [name for name in usable if name.startswith(f"{kind}.")]
        if not alike:
            raise StlPredictorError(f"the CARLA server has no {kind} blueprint for the {role}")
        name = wanted if wanted in alike else alike[0]
        if name != wanted:
            logger.warning("the server has no %s, so the %s is a %s", wanted, role, name)
        chosen[role] = library.find(name)
    if chosen["ego"].has_attribute("role_name"):
        # On large maps, physics runs only near the car of this name.
        chosen["ego"].set_attribute("role_name", "hero")
    return chosen


def _is_bike(blueprint: carla.ActorBlueprint) -> bool:
    wheels = "number_of_wheels"
    return blueprint.has_attribute(wheels) and blueprint.get_attribute(wheels).as_int() < 4
