"""`stl-predictor convert-map`"""

import argparse
import os
from pathlib import Path

from stl_predictor.cli.map_picture import count_markings, draw_map
from stl_predictor.data.traffic.maps.formats import read_markings, with_warnings_logged
from stl_predictor.errors import DataError, OptionError
from stl_predictor.files import write_bytes
from stl_predictor.signals.scene.map_table import read_map_table, write_map_table
from stl_predictor.signals.scene.road_map import WIDEST_CROSSWALK

_WIDEST_STOP_LINE = 2.0
"""In metres. The line that a light gives lies about this near to the painted one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = "Lanelet2 (.osm, or a folder of them), OpenDRIVE (.xodr) or a table (.csv)"
    parser.add_argument("map", type=Path, metavar="MAP", help=formats)
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="write the table of segments")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE.png", help="draw what was found over the roads"
    )


def run(arguments: argparse.Namespace) -> None:
    out, picture = arguments.out, arguments.picture
    if out:
        _check_output(out, arguments.map)
    if picture and picture.suffix.lower() != ".png":
        raise OptionError(f"{picture}: the name of a picture must end in .png")
    found = read_markings(arguments.map, with_roads=bool(picture))
    road_map = with_warnings_logged(found.road_map())
    crosswalks = _counted(count_markings(found.crosswalks, WIDEST_CROSSWALK), "crosswalk")
    stop_lines = _counted(count_markings(found.stop_lines, _WIDEST_STOP_LINE), "stop line")
    print(f"{arguments.map}: {crosswalks} and {stop_lines}")
    if out:
        write_map_table(out, road_map)
        print(
            f"{out}: {len(road_map.crosswalks)} segments of crosswalks "
            f"and {len(road_map.stop_lines)} of stop lines"
        )
    if picture:
        write_bytes(picture, draw_map(found, crosswalks, stop_lines))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _check_output(out: Path, source: Path) -> None:
    """Only an earlier table of a map may be replaced."""
    if out.suffix.lower() != ".csv":
        raise OptionError(f"{out}: the name of a map's table must end in .csv")
    if not os.path.isfile(out) or not out.stat().st_size:
        return
    if os.path.exists(source) and out.samefile(source):
        raise OptionError(f"{out}: is the map that is being converted")
    try:
        read_map_table(out)
    except DataError:
        raise OptionError(
            f"{out}: holds something other than a map, and is left as it is"
        ) from None
