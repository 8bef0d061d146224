"""Collecting bags from a CARLA server. This module imports without the `carla` package."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from stl_predictor.errors import OptionError, missing_extra
from stl_predictor.scenario.carla.site_file import SiteChoice, read_site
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
) -> list[Path]:
    """Records the episodes that the folder `out` lacks, and returns the paths of all of them.

    `site` is a site file, and `any_version` lets the server be another release than the client.
    """
    bags = {each: Path(out, each.name("carla")) for each in seeds_of(seed, episodes)}
    if not 0 < port < 2**16:
        raise OptionError(f"--port must be from 1 to 65535, not {port}")
    if not 0.01 <= timeout <= 3600:
        raise OptionError(f"--timeout must be from 0.01 to 3600 seconds, not {timeout:g}")
    choice = SiteChoice() if site is None else read_site(Path(site))
    missing = {each: bag for each, bag in bags.items() if not bag.exists()}
    if len(missing) < episodes:
        logger.info("%s has %d of the %d episodes already", out, episodes - len(missing), episodes)
    if missing:
        try:
            from stl_predictor.scenario.carla.episodes import record_episodes
            from stl_predictor.scenario.carla.server import Server
        except ImportError as cause:
            raise missing_extra(f"collect ({cause})", "carla") from cause
        server = Server(host, port, timeout)
        server.check_version(any_version)
        prepare_folder(Path(out))
        with _interrupts_deferred() as check_interrupts:
            record_episodes(server, choice, missing, check_interrupts)
    return list(bags.values())


@contextmanager
def _interrupts_deferred() -> Iterator[Callable[[], None]]:
    """Holds Ctrl-C and SIGTERM back until the check is called.

    An interrupt in the middle of a spawn, or of tidying up, would leave an actor on the server.
    """
    received: list[int] = []

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    def note(number: int, _frame: object) -> None:
        received.append(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield check
        check()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
