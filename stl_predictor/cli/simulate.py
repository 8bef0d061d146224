"""`stl-predictor simulate`"""

import argparse
from pathlib import Path

from stl_predictor.interrupts import sigterm_interrupts
from stl_predictor.scenario.simulation import WORLDS, simulate
from stl_predictor.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the bags")
    add("--episodes", type=int, default=100, metavar="N", help="how many drives (default: 100)")
    add("--seed", type=int, default=0, metavar="S", help="decides the drives (default: 0)")
    add(
        "--world",
        choices=WORLDS,
        default="kinematic",
        help="scripted drivers, or SUMO's own traffic (default: kinematic)",
    )
    add(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="make each a drive of this length through a town "
        "(default: one approach to a crosswalk; with SUMO, 300)",
    )
    add(
        "--network",
        type=Path,
        metavar="FILE.net.xml",
        help="with SUMO: your own streets, in place of generated towns",
    )
    add("--jobs", type=int, default=1, metavar="N", help="cores to use, -1 for all (default: 1)")


@sigterm_interrupts()
def run(arguments: argparse.Namespace) -> None:
    bags = simulate(
        arguments.out,
        arguments.episodes,
        arguments.seed,
        arguments.duration,
        arguments.jobs,
        world=arguments.world,
        network=arguments.network,
    )
    print(f"Wrote {counted(len(bags), 'bag')} to {arguments.out}")
