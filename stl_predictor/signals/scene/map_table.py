"""A map as a table of segments in the world frame: `kind,x1,y1,x2,y2`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stl_predictor.errors import DataError
from stl_predictor.files import decode, read_bytes, write_text
from stl_predictor.sheets.layout import Header, parse_delimited
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet, column_key, split_unit
from stl_predictor.signals.scene.road_map import RoadMap

MAX_BYTES = 20_000_000
FARTHEST = 1e8
"""Metres from the origin. No place on Earth is as far, in any projection in use."""

_COORDINATES = ("x1", "y1", "x2", "y2")
_KINDS = ("crosswalk", "stop_line")
_METRES = ("", "m", "metres", "meters")


def read_map_table(path: Path) -> RoadMap:
    sheet = _read_sheet(Path(path))
    columns = [sheet.find(key) or 0 for key in _COORDINATES]
    for column in columns:
        if sheet.units[column].casefold() not in _METRES:
            title, unit = sheet.titles[column], sheet.units[column]
            raise DataError(f"{path}: '{title}' is in {unit[:40]!r}, and must be in metres")
    texts = sheet.texts("kind")
    kinds = np.array([_key(text).replace("stopline", "stop_line") for text in texts], dtype=object)
    for row, kind in enumerate(kinds):
        if kind not in _KINDS:
            raise DataError(
                f"{sheet.where(row)}: {texts[row][:40]!r} is not crosswalk or stop_line"
            )
    numbers = Numbers(sheet, columns)
    segments = np.array([numbers.floats(column) for column in columns]).T
    for row, axis in np.argwhere(~(np.abs(segments) < FARTHEST)):
        raise DataError(f"{sheet.where(row)}: has no place in metres under '{_COORDINATES[axis]}'")
    return RoadMap(segments[kinds == "crosswalk"], segments[kinds == "stop_line"])


def _read_sheet(path: Path) -> Sheet:
    raw = read_bytes(path, DataError, MAX_BYTES)
    try:
        text = decode(raw)
    except UnicodeDecodeError:  # All that counts here is spelt alike in every code page.
        text = decode(raw, "cp1252", errors="replace")
    sheet = parse_delimited(path, text, Header(("kind", *_COORDINATES), _key))
    units = [sheet.unit(column) for column in range(len(sheet.titles))]
    return replace(sheet, titles=list(map(_key, sheet.titles)), units=units)


def _key(text: str) -> str:
    return column_key(split_unit(text)[0])


def write_map_table(path: Path, road_map: RoadMap) -> None:
    """Writes the map so that `read_map_table` gives the very same numbers."""
    rows: list[tuple[str, ...]] = [("kind", *_COORDINATES)]
    for kind, segments in zip(_KINDS, (road_map.crosswalks, road_map.stop_lines), strict=True):
        rows += [(kind, *map(repr, segment)) for segment in segments.tolist()]
    write_text(Path(path), "".join(",".join(row) + "\n" for row in rows))
