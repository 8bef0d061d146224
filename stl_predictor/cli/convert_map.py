"""`stl-predictor convert-map`"""

import argparse
import os
from pathlib import Path

from stl_predictor.data.traffic.maps import read_map
from stl_predictor.errors import DataError, OptionError
from stl_predictor.signals.scene.map_table import read_map_table, write_map_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "map", type=Path, metavar="MAP", help="Lanelet2 (.osm), OpenDRIVE (.xodr) or a table (.csv)"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.csv", help="the table of segments"
    )


def run(arguments: argparse.Namespace) -> None:
    road_map = read_map(arguments.map)
    _check_output(arguments.out, arguments.map)
    write_map_table(arguments.out, road_map)
    print(
        f"{arguments.out}: {len(road_map.crosswalks)} segments of crosswalks "
        f"and {len(road_map.stop_lines)} of stop lines"
    )


def _check_output(out: Path, source: Path) -> None:
    """Only an earlier table of a map may be replaced."""
    if out.suffix.lower() != ".csv":
        raise OptionError(f"{out}: the name of a map's table must end in .csv")
    if not os.path.isfile(out) or not out.stat().st_size:
        return
    if out.samefile(source):
        raise OptionError(f"{out}: is the map that is being converted")
    try:
        read_map_table(out)
    except DataError:
        raise OptionError(
            f"{out}: holds something other than a map, and is left as it is"
        ) from None
