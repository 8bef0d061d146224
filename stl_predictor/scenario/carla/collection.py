"""The three jobs of `collect`. This module imports without the `carla` package."""

import importlib
import logging
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from stl_predictor.errors import OptionError, missing_extra
from stl_predictor.scenario.carla.plan import DEFAULT_TOLERANCE, CollectionPlan, read_sites
from stl_predictor.scenario.recording.recorder import prepare_folder
from stl_predictor.scenario.script import seeds_of

logger = logging.getLogger(__name__)

DEFAULT_HOST, DEFAULT_PORT, DEFAULT_TIMEOUT = "127.0.0.1", 2000, 10.0


def collect(
    out: Path,
    episodes: int,
    seed: int,
    *,
    host: str = DEFAULT_HOST,
    port: int = DEFAULT_PORT,
    timeout: float = DEFAULT_TIMEOUT,
    site: Path | None = None,
    any_version: bool = False,
    blueprints: Mapping[str, str] | None = None,
    rendering: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
) -> list[Path]:
    """Records the episodes that the folder `out` lacks, and returns the paths of all of them.

    `site` is a site file, and `any_version` lets the server be another release than the client.
    `blueprints` gives ids for any of the roles ego, lead and pedestrian. A drive is rejected if a
    car's acceleration strays from its script by more than `tolerance`, in m/s^2.
    """
    bags = {each: Path(out, each.name("carla")) for each in seeds_of(seed, episodes)}
    _check_connection(port, timeout)
    plan = CollectionPlan(read_sites(site), blueprints or {}, rendering, tolerance)
    missing = {each: bag for each, bag in bags.items() if not os.path.exists(bag)}
    if len(missing) < episodes:
        logger.info("%s has %d of the %d episodes already", out, episodes - len(missing), episodes)
    if missing:
        _require_carla()
        from stl_predictor.scenario.carla.episodes import record_episodes
        from stl_predictor.scenario.carla.server import Server

        server = Server(host, port, timeout, any_version)
        prepare_folder(Path(out))
        record_episodes(server, plan, missing)
    return list(bags.values())


def observe(
    out: Path, duration: float, host: str, port: int, timeout: float, any_version: bool
) -> Path:
    """Records the server's own traffic for `duration` simulated seconds, and changes nothing.

    Returns the track table, which is in a new folder in `out` with the town's map.
    """
    _check_connection(port, timeout)
    if not 1 <= duration < math.inf:
        raise OptionError(f"--duration must be at least 1 second and finite, not {duration:g}")
    _require_carla()
    from stl_predictor.scenario.carla.observation import record_traffic
    from stl_predictor.scenario.carla.server import Server

    server = Server(host, port, timeout, any_version)
    prepare_folder(out)
    return record_traffic(server, out, duration)


def list_sites(maps: Sequence[Path]) -> str:
    _require_carla()
    from stl_predictor.scenario.carla.site_search import site_list

    return site_list(maps)


def _check_connection(port: int, timeout: float) -> None:
    if not 0 < port < 2**16:
        raise OptionError(f"--port must be from 1 to 65535, not {port}")
    if not 0.01 <= timeout <= 3600:
        raise OptionError(f"--timeout must be from 0.01 to 3600 seconds, not {timeout:g}")


def _require_carla() -> None:
    try:
        importlib.import_module("carla")
    except ImportError as cause:
        raise missing_extra(f"collect ({cause})", "carla") from cause
