"""One track table to the tracks of its vehicles and pedestrians."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.data.traffic.kinematics import (
    advanced,
    headings_are_wrong,
    interval_of,
    ticks_of,
    velocities_are_wrong,
    with_facing,
)
from stl_predictor.data.traffic.mended import MendedTracks, mend_rows
from stl_predictor.data.traffic.pedestrians import without_cyclists
from stl_predictor.data.traffic.track_columns import Columns, read_columns
from stl_predictor.data.traffic.tracks import Rows, Tracks
from stl_predictor.errors import DataError
from stl_predictor.signals.scene.road_users import (
    UNCLASSIFIED,
    USUAL_LENGTH,
    Kind,
    has_bicycle_size,
)

_MOTORCYCLES = ("motorcycle", "motorbike")
_CARS = ("car", "van", "truck", "bus", "truck_bus", "trailer", "vehicle")
_PEDESTRIAN_OR_CYCLIST = "pedestrian/bicycle"
_KINDS = {
    **dict.fromkeys(_MOTORCYCLES + _CARS, Kind.VEHICLE),
    **dict.fromkeys(("pedestrian", "person", "walker", _PEDESTRIAN_OR_CYCLIST), Kind.PEDESTRIAN),
    **dict.fromkeys(("bicycle", "bike", "cyclist", "tricycle", "other"), Kind.OTHER),
    **dict.fromkeys(("unknown", ""), Kind.UNKNOWN),
}

_MOST_CLASHES = 0.05
"""Where a greater share of the rows repeats an id and a time, the file holds several recordings."""
_LIMITS = {"x": 1e8, "y": 1e8, "z": 1e8, "vx": 1e3, "vy": 1e3, "heading": 1e6, "length": 1e3}
"""No road user is past these, in SI units."""
_WRONG_HEADINGS = (
    "its headings do not follow its positions, and are worked out from them instead; "
    "a heading is in radians, anticlockwise from the x axis"
)
_WRONG_VELOCITIES = (
    "its velocities do not follow its positions, and are worked out from them instead; "
    "times are in seconds, and vx and vy in metres a second along the world's axes"
)


class TrackTable(NamedTuple):
    vehicles: MendedTracks
    pedestrians: Tracks
    names: Mapping[int, str]
    """The id that each vehicle first had, by its number in the tracks."""
    interval: int | None
    """The usual time between a vehicle's rows."""
    warnings: list[str]


def read_track_table(path: Path) -> TrackTable:
    columns = read_columns(path)
    warnings = list(columns.warnings)
    names, ids = _numbered(columns.values["id"])
    usable = _usable_rows(columns, warnings)
    kinds, may_cycle = _kinds(columns, usable, warnings)
    rows = _all_rows(columns, ids, usable)
    chosen = _without_repeats(columns, rows, kinds, usable, warnings)
    rows, kinds, may_cycle = rows.select(chosen), kinds[chosen], may_cycle[chosen]

    given = rows.select(kinds == Kind.VEHICLE)
    given = given.select(~given.repeats())
    if headings_are_wrong(given):
        warnings.append(_WRONG_HEADINGS)
        rows.facing[:] = 0
    # Only vehicles are fast enough to tell, but the pedestrians' velocities come from one source.
    if velocities_are_wrong(given):
        warnings.append(_WRONG_VELOCITIES)
        rows.velocity[:] = np.nan
    interval = interval_of(given)
    ticks = ticks_of(rows.stamps, given, interval) if interval else rows.stamps
    # Of one id's rows within a tick, the last counts.
    superseded = (np.diff(rows.ids) == 0) & (np.diff(ticks) == 0) & (np.diff(rows.stamps) > 0)
    kept = np.delete(np.arange(len(ticks)), np.flatnonzero(superseded))
    mended, faults = mend_rows(rows.select(kept), kinds[kept], ticks[kept])
    mended = mended._replace(source=kept[mended.source])

    vehicles, walkers = mended.vehicles(), mended.pedestrians()
    tracks = with_facing(advanced(vehicles.tracks, ticks[vehicles.source]))
    numbers, firsts = np.unique(tracks.ids, return_index=True)
    first_names = (names[first] for first in rows.ids[vehicles.source[firsts]])
    return TrackTable(
        vehicles._replace(tracks=tracks),
        without_cyclists(walkers.tracks, may_cycle[walkers.source]),
        dict(zip(numbers.tolist(), first_names, strict=True)),
        interval,
        [*warnings, *faults],
    )


def _kinds(
    columns: Columns, usable: NDArray[np.bool_], warnings: list[str]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The kind of each row, and whether its type covers cyclists too."""
    spellings, type_of = _numbered(columns.values["type"])
    types = np.array([spelling.casefold() for spelling in spellings], dtype=object)
    if foreign := [spellings[n] for n in np.unique(type_of[usable]) if types[n] not in _KINDS]:
        listed = ", ".join(repr(spelling[:40]) for spelling in foreign[:5])
        known = ", ".join(filter(None, _KINDS))
        warnings.append(f"rows of the types {listed} were left out; use {known}")
    kinds = np.array([_KINDS.get(name, Kind.OTHER) for name in types], np.int64)[type_of]
    small = has_bicycle_size(_optional(columns, "length"), _optional(columns, "width"))
    kinds[np.isin(types, _CARS)[type_of] & small] = Kind.OTHER
    if usable.any() and not kinds[usable].any():
        warnings.append(UNCLASSIFIED)
    return kinds, (types == _PEDESTRIAN_OR_CYCLIST)[type_of]


def _numbered(cells: NDArray[Any]) -> tuple[list[str], NDArray[np.int64]]:
    texts = cells.tolist()
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))


def _optional(columns: Columns, name: str) -> NDArray[np.float64]:
    return columns.values.get(name, np.full(len(columns.lines), np.nan))


def _usable_rows(columns: Columns, warnings: list[str]) -> NDArray[np.bool_]:
    values, seconds = columns.values, columns.values["time"]
    if (late := np.abs(seconds) >= LATEST_SECOND).any():
        raise DataError(f"{columns.where(int(late.argmax()))}: the time is too large for seconds")
    for name, limit in _LIMITS.items():
        if (wild := np.abs(_optional(columns, name)) > limit).any():
            row = int(wild.argmax())
            raise DataError(f"{columns.where(row)}: {values[name][row]:g} is too large for {name}")
    usable = np.isfinite(seconds + values["x"] + values["y"])
    usable &= values["id"].astype(object) != ""
    if not usable.all():
        warnings.append(
            f"rows with no time, id, x or y were left out: {np.sum(~usable)}, "
            f"the first on line {columns.lines[usable.argmin()]}"
        )
    return usable


def _all_rows(columns: Columns, ids: NDArray[np.int64], usable: NDArray[np.bool_]) -> Tracks:
    """In the order of the file. A velocity that is not given is NaN."""
    # A float holds a time since 1970 to within a microsecond, and no better.
    stamps = np.rint(np.where(usable, columns.values["time"], 0) * 1e6).astype(np.int64) * 1000
    length = _optional(columns, "length")
    return Tracks(
        ids,
        stamps,
        columns.values["x"] + 1j * columns.values["y"],
        _optional(columns, "vx") + 1j * _optional(columns, "vy"),
        np.nan_to_num(np.exp(1j * _optional(columns, "heading"))),
        np.nan_to_num(_optional(columns, "z")),
        np.where(length > 0, length, USUAL_LENGTH),
    )


def _without_repeats(
    columns: Columns,
    rows: Tracks,
    kinds: NDArray[np.int64],
    usable: NDArray[np.bool_],
    warnings: list[str],
) -> Rows:
    """The usable rows, by id and then by time, less those that are copies of another."""
    chosen = np.flatnonzero(usable)
    chosen = chosen[np.lexsort((rows.stamps[chosen], rows.ids[chosen]))]
    tracks = rows.select(chosen)
    repeats = tracks.repeats()
    clashes = repeats & (np.diff(tracks.position, prepend=0) != 0)
    if clashes.sum() > _MOST_CLASHES * len(chosen):
        first, second = chosen[clashes.argmax() - 1 :][:2]
        raise DataError(
            f"{columns.where(second)}: its id is in another place at the same time on line "
            f"{columns.lines[first]}; a file holds one recording, with exact times"
        )
    if (copies := repeats & ~clashes).any():
        warnings.append("rows that repeat another were left out")
    return chosen[~copies]
