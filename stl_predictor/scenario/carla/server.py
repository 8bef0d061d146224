"""A CARLA server on loan: checked before it is touched, and put back as it was found."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import carla

from stl_predictor.errors import OptionError, StlPredictorError, nearest
from stl_predictor.scenario.carla.plan import SiteChoice
from stl_predictor.scenario.world import STEP

logger = logging.getLogger(__name__)

LOADING_SECONDS = 120.0
SUBSTEP, SUBSTEPS = 0.01, 10
RELEASE = re.compile(r"\d+\.\d+\.\d+")


class Server:
    """The client raises RuntimeError for every failure, and so do the methods here."""

    def __init__(self, host: str, port: int, timeout: float, any_version: bool) -> None:
        self.timeout = timeout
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
        self._check_version(any_version)

    def _check_version(self, any_version: bool) -> None:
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

    @property
    def world(self) -> carla.World:
        """The world as it is."""
        return self._client.get_world()

    def check_maps(self, choices: Iterable[SiteChoice]) -> None:
        """Refuses a mistyped map now, and not after hours in the maps before it."""
        named = [choice for choice in choices if choice.map]
        if not named:
            return
        # A map that was made from an OpenDRIVE file is loaded, but not listed.
        names = [*self._client.get_available_maps(), self.world.get_map().name]
        present = sorted({_short_name(each) for each in names})
        for path, name, _ in named:
            if _short_name(str(name)) not in present:
                raise OptionError(
                    f"{path}: the server has no map {name}; nearest: {nearest(str(name), present)}"
                )

    @contextmanager
    def borrowed(self, map_name: str | None, rendering: bool) -> Iterator[carla.World]:
        """The world of a map, in synchronous mode. None means the map that is loaded."""
        world = self.world
        original = world.get_settings()
        try:
            if map_name and _short_name(map_name) != _short_name(world.get_map().name):
                world = self._load(map_name)
                # The client keeps the old map if it misses the one frame that tells of the change.
                if _short_name(stale := world.get_map().name) != _short_name(map_name):
                    raise RuntimeError(f"after loading {map_name}, its map is still {stale}")
            settings = world.get_settings()
            settings.synchronous_mode, settings.fixed_delta_seconds = True, STEP
            settings.no_rendering_mode = original.no_rendering_mode or not rendering
            settings.substepping = True
            settings.max_substep_delta_time, settings.max_substeps = SUBSTEP, SUBSTEPS
            world.apply_settings(settings)
            yield world
        finally:
            tidy("restore the server's settings", lambda: world.apply_settings(original))

    def _load(self, name: str) -> carla.World:
        logger.info("Loading %s", name)
        self._client.set_timeout(max(self.timeout, LOADING_SECONDS))
        try:
            return self._client.load_world(name)
        finally:
            self._client.set_timeout(self.timeout)


def _short_name(map_name: str) -> str:
    return map_name.rpartition("/")[2]


def tidy(task: str, action: Callable[[], object]) -> None:
    """A failure to tidy up must hide neither the first error nor the rest of the tidying."""
    try:
        action()
    except RuntimeError as cause:
        logger.warning("could not %s: %s", task, cause)
