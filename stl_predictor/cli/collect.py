"""`stl-predictor collect`"""

import argparse
from pathlib import Path

from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla import collection
from stl_predictor.scenario.carla.collection import DEFAULT_HOST, DEFAULT_PORT, DEFAULT_TIMEOUT
from stl_predictor.scenario.carla.plan import DEFAULT_TOLERANCE
from stl_predictor.wording import counted

DEFAULT_EPISODES = 100
_SCRIPTED_ONLY = ("episodes", "seed", "site", "blueprint", "no_rendering", "tolerance")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--out", type=Path, metavar="DIR", help="the folder to fill, or to resume")
    add(
        "--list-sites",
        type=Path,
        nargs="+",
        metavar="FILE.xodr",
        help="print the sites of OpenDRIVE maps as a site file, with no server",
    )

    add = parser.add_argument_group("the server's own traffic").add_argument
    add("--observe", action="store_true", help="record it, and change nothing in the world")
    add("--duration", type=float, metavar="SECONDS", help="how long, in simulated time")

    add = parser.add_argument_group("the server").add_argument
    add("--host", default=DEFAULT_HOST, metavar="H", help="its address (default: %(default)s)")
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
        help="how long to wait for each answer or frame (default: %(default)g)",
    )
    add("--any-version", action="store_true", help="accept a server of another release")

    add = parser.add_argument_group("scripted drives").add_argument
    add("--episodes", type=int, metavar="N", help=f"how many drives (default: {DEFAULT_EPISODES})")
    add("--seed", type=int, metavar="S", help="decides the drives (default: 0)")
    add(
        "--site",
        type=Path,
        metavar="FILE.yaml",
        help="maps and spots, as in config/carla_site.yaml (default: search the loaded map)",
    )
    add(
        "--blueprint",
        type=_role_and_id,
        action="append",
        metavar="ROLE=ID",
        help="the blueprint of ego, lead or pedestrian (repeatable)",
    )
    add(
        "--no-rendering",
        action="store_true",
        default=None,
        help="turn the server's rendering off meanwhile",
    )
    add(
        "--tolerance",
        type=float,
        metavar="X",
        help=f"reject a drive that strays X m/s^2 from its script (default: {DEFAULT_TOLERANCE:g})",
    )


def _role_and_id(text: str) -> tuple[str, str]:
    role, equals, blueprint_id = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text} is not ROLE=ID, as in lead=vehicle.audi.a2")
    return role, blueprint_id


def run(arguments: argparse.Namespace) -> None:
    if arguments.observe != (arguments.duration is not None):
        raise OptionError("--observe and --duration SECONDS go together")
    server = {name: getattr(arguments, name) for name in ("host", "port", "timeout", "any_version")}
    if arguments.list_sites:
        _refuse(arguments, "--list-sites", (*_SCRIPTED_ONLY, "duration"))
        print(collection.list_sites(arguments.list_sites), end="")
    elif arguments.observe:
        _refuse(arguments, "--observe", _SCRIPTED_ONLY)
        print(f"Wrote {collection.observe(arguments.out, arguments.duration, **server)}")
    else:
        bags = collection.collect(
            arguments.out,
            DEFAULT_EPISODES if arguments.episodes is None else arguments.episodes,
            arguments.seed or 0,
            site=arguments.site,
            blueprints=dict(arguments.blueprint or ()),
            rendering=not arguments.no_rendering,
            tolerance=DEFAULT_TOLERANCE if arguments.tolerance is None else arguments.tolerance,
            **server,
        )
        print(f"{arguments.out} holds {counted(len(bags), 'episode')}")


def _refuse(arguments: argparse.Namespace, job: str, names: tuple[str, ...]) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            raise OptionError(f"--{name.replace('_', '-')} does not go with {job}")
