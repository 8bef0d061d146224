"""`stl-predictor convert-map`"""

import argparse
import io
import os
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.formats import read_markings, with_warnings_logged
from stl_predictor.data.traffic.maps.markings import Markings
from stl_predictor.errors import DataError, OptionError
from stl_predictor.files import write_bytes
from stl_predictor.signals.scene.map_table import read_map_table, write_map_table
from stl_predictor.signals.scene.road_map import WIDEST_CROSSWALK
from stl_predictor.wording import counted

_WIDEST_STOP_LINE = 2.0
"""In metres. The line that a light gives lies about this near to the painted one."""
_STRIPE = 1.0
"""In metres. A narrower outline is only a part of a marking."""
_REACH = 10.0
"""In metres: how far along each other the middles of two such parts may lie."""
_SKEW = 0.5
"""The sine of the greatest angle between the parts of one marking."""
_METRES_AN_INCH, _INCHES, _DOTS_AN_INCH = 40, (8, 26), 150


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
    crosswalks = counted(_count_markings(found.crosswalks, WIDEST_CROSSWALK), "crosswalk")
    stop_lines = counted(_count_markings(found.stop_lines, _WIDEST_STOP_LINE), "stop line")
    print(f"{arguments.map}: {crosswalks} and {stop_lines}")
    if out:
        write_map_table(out, road_map)
        print(
            f"{out}: {len(road_map.crosswalks)} segments of crosswalks "
            f"and {len(road_map.stop_lines)} of stop lines"
        )
    if picture:
        write_bytes(picture, _draw(found, crosswalks, stop_lines))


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


def _count_markings(lines: list[Floats], widest: float) -> int:
    """An outline is one marking, and so are lines that lie side by side within `widest`."""
    parts = []
    for line in lines:
        axes = np.linalg.svd(line - line.mean(axis=0), full_matrices=False)[2]
        length, breadth = np.ptp(line @ axes.T, axis=0)
        if breadth < _STRIPE or not np.allclose(line[0], line[-1], rtol=0, atol=0.01):
            parts.append([*(line.min(axis=0) + line.max(axis=0)) / 2, *axes[0], length])
    if not parts:
        return len(lines)
    table = np.array(parts)
    middle, along, length = table[:, :2] @ [1, 1j], table[:, 2:4] @ [1, 1j], table[:, 4]
    a, b = KDTree(table[:, :2]).query_pairs(widest + _REACH, output_type="ndarray").T
    are_parallel = np.abs((along[a] / along[b]).imag) < _SKEW
    offset = (middle[a] - middle[b]) / along[a]
    are_abreast = np.abs(offset.real) < np.maximum(length[a], length[b]) / 2
    are_one = are_parallel & are_abreast & (np.abs(offset.imag) <= widest)
    pairs = coo_matrix((are_one[are_one], (a[are_one], b[are_one])), shape=(len(parts),) * 2)
    return len(lines) - len(parts) + connected_components(pairs, directed=False)[0]


def _draw(found: Markings, crosswalks: str, stop_lines: str) -> bytes:
    """A PNG, with these words in its legend. It grows with the map, so that one can zoom in."""
    points = np.concatenate(
        [*found.roads, *found.crosswalks, *found.stop_lines] or [np.zeros((1, 2))]
    )
    inches = np.clip(np.ptp(points, axis=0).max() / _METRES_AN_INCH, *_INCHES)
    layers = [
        (found.roads, "#b4bcc4", 0.5, None),
        (found.crosswalks, "#c8500a", 1.4, crosswalks),
        (found.stop_lines, "#1769aa", 1.4, stop_lines),
    ]
    with style.context("default"):
        figure = Figure(figsize=(inches, inches))
        axes = figure.add_subplot(
            aspect="equal", adjustable="datalim", xlabel="x (m)", ylabel="y (m)"
        )
        for lines, colour, width, label in layers:
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, label=label))
        axes.autoscale()
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=2, frameon=False)
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=_DOTS_AN_INCH, bbox_inches="tight")
    return file.getvalue()
