"""`stl-predictor collect`"""

import argparse
from pathlib import Path

from stl_predictor.scenario import collect
from stl_predictor.scenario.carla.collection import DEFAULT_HOST, DEFAULT_PORT, DEFAULT_TIMEOUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to fill, or to resume")
    add("--episodes", type=int, default=100, metavar="N", help="how many drives (default: 100)")
    add("--seed", type=int, default=0, metavar="S", help="decides the drives (default: 0)")
    add("--host", default=DEFAULT_HOST, metavar="H", help="the server (default: %(default)s)")
    add(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        metavar="P",
        help="its port (default: %(default)s)",
    )
    add(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help="how long to wait for each answer (default: %(default)g)",
    )
    add(
        "--site",
        type=Path,
        metavar="FILE.yaml",
        help="a map and a spot, as in config/carla_site.yaml (default: search the loaded map)",
    )
    add("--any-version", action="store_true", help="accept a server of another release")


def run(arguments: argparse.Namespace) -> None:
    bags = collect(
        arguments.out,
        arguments.episodes,
        arguments.seed,
        host=arguments.host,
        port=arguments.port,
        timeout=arguments.timeout,
        site=arguments.site,
        any_version=arguments.any_version,
    )
    print(f"{arguments.out} holds {len(bags)} {'episode' if len(bags) == 1 else 'episodes'}")
