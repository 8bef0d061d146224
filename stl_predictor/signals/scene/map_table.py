"""A map as a table of segments in the world frame: `kind,x1,y1,x2,y2`."""

from pathlib import Path

import numpy as np

from stl_predictor.errors import DataError
from stl_predictor.files import write_text
from stl_predictor.sheets.delimited import read_delimited
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import column_key
from stl_predictor.signals.scene.road_map import RoadMap

MAX_BYTES = 20_000_000
FARTHEST = 1e8
"""Metres from the origin. No place on Earth is as far, in any projection in use."""

_COORDINATES = ("x1", "y1", "x2", "y2")
_KINDS = ("crosswalk", "stop_line")


def read_map_table(path: Path) -> RoadMap:
    sheet = read_delimited(Path(path), ("kind", *_COORDINATES), MAX_BYTES)
    columns = [sheet.find(key) or 0 for key in _COORDINATES]
    numbers = Numbers(sheet, columns)
    segments = np.array([numbers.floats(column) for column in columns]).T
    kinds = np.array([column_key(text) for text in sheet.texts("kind")], dtype=object)
    for row, kind in enumerate(kinds):
        if kind not in _KINDS:
            raise DataError(f"{sheet.where(row)}: {kind[:40]!r} is neither crosswalk nor stop_line")
    for row, column in np.argwhere(~(np.abs(segments) < FARTHEST)):
        raise DataError(
            f"{sheet.where(row)}: has no place in metres under '{_COORDINATES[column]}'"
        )
    return RoadMap(segments[kinds == "crosswalk"], segments[kinds == "stop_line"])


def write_map_table(path: Path, road_map: RoadMap) -> None:
    """Writes the map so that `read_map_table` gives the very same numbers."""
    rows = [("kind", *_COORDINATES)]
    for kind, segments in zip(_KINDS, (road_map.crosswalks, road_map.stop_lines), strict=True):
        rows += [(kind, *map(repr, segment)) for segment in segments.tolist()]
    write_text(Path(path), "".join(",".join(row) + "\n" for row in rows))
