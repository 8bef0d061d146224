"""One track table to the tracks of its vehicles and pedestrians."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Indices
from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.data.traffic import kinematics
from stl_predictor.data.traffic.mended import MendedTracks, mend_rows
from stl_predictor.data.traffic.track_columns import Columns, read_columns
from stl_predictor.data.traffic.tracks import Rows, Tracks
from stl_predictor.errors import DataError
from stl_predictor.signals.scene.road_users import USUAL_LENGTH, Kind, has_bicycle_size
from stl_predictor.signals.stamps import SECOND
from stl_predictor.wording import listed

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
_CYCLING_SPEED, _CYCLING_PERCENTILE = 3.0, 90


class TrackTable(NamedTuple):
    vehicles: MendedTracks
    pedestrians: Tracks
    names: dict[int, str]
    """The id that each vehicle first had, by its number in the tracks."""
    interval: int | None
    """The usual time between a vehicle's rows."""
    warnings: list[str]


def read_track_table(path: Path, trusts_velocities: bool = True) -> TrackTable:
    columns = read_columns(path)
    names, ids = _numbered(columns.values["id"])
    usable = _usable_rows(columns)
    kinds, may_cycle = _kinds(columns, usable)
    rows = _all_rows(columns, ids, usable)
    chosen = _without_repeats(columns, rows, usable)
    rows, kinds, may_cycle = rows.select(chosen), kinds[chosen], may_cycle[chosen]

    given = rows.select(kinds == Kind.VEHICLE)
    given = given.select(~given.repeats())
    interval = kinematics.interval_of(given)
    belied = kinematics.belied_columns(given, interval or SECOND)
    if kinematics.WRONG_HEADINGS in belied:
        rows.facing[:] = 0
    # Only vehicles are fast enough to tell, but the pedestrians' velocities come from one source.
    if kinematics.WRONG_VELOCITIES in belied or not trusts_velocities:
        rows.velocity[:] = np.nan
    ticks = kinematics.ticks_of(rows.stamps, given, interval) if interval else rows.stamps
    # Of one id's rows within a tick, the last counts.
    superseded = (np.diff(rows.ids) == 0) & (np.diff(ticks) == 0) & (np.diff(rows.stamps) > 0)
    kept = np.delete(np.arange(len(ticks)), np.flatnonzero(superseded))
    mended, faults = mend_rows(rows.select(kept), kinds[kept], ticks[kept])
    mended = mended._replace(source=kept[mended.source])

    vehicles, walkers = mended.vehicles(), mended.pedestrians()
    tracks = kinematics.with_facing(kinematics.advanced(vehicles.tracks, ticks[vehicles.source]))
    numbers, firsts = np.unique(tracks.ids, return_index=True)
    first_names = (names[first] for first in rows.ids[vehicles.source[firsts]])
    return TrackTable(
        vehicles._replace(tracks=tracks),
        _without_cyclists(walkers.tracks, may_cycle[walkers.source]),
        dict(zip(numbers.tolist(), first_names, strict=True)),
        interval,
        [*columns.warnings, *belied, *faults],
    )


def _kinds(columns: Columns, usable: Flags) -> tuple[Indices, Flags]:
    """The kind of each row, and whether its type covers cyclists too."""
    spellings, type_of = _numbered(columns.values["type"])
    types = np.array([spelling.casefold() for spelling in spellings], dtype=object)
    if foreign := [spellings[n] for n in np.unique(type_of[usable]) if types[n] not in _KINDS]:
        found = listed(repr(spelling[:40]) for spelling in foreign)
        known = ", ".join(filter(None, _KINDS))
        columns.warnings.append(f"rows of the types {found} were left out; use {known}")
    kinds = np.array([_KINDS.get(name, Kind.OTHER) for name in types], np.int64)[type_of]
    small = has_bicycle_size(columns.optional("length"), columns.optional("width"))
    kinds[np.isin(types, _CARS)[type_of] & small] = Kind.OTHER
    return kinds, (types == _PEDESTRIAN_OR_CYCLIST)[type_of]


def _numbered(cells: NDArray[Any]) -> tuple[list[str], Indices]:
    texts = cells.tolist()
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))


def _usable_rows(columns: Columns) -> Flags:
    values, seconds = columns.values, columns.values["time"]
    if (late := np.abs(seconds) >= LATEST_SECOND).any():
        raise DataError(f"{columns.where(int(late.argmax()))}: the time is too large for seconds")
    for name, limit in _LIMITS.items():
        if (wild := np.abs(columns.optional(name)) > limit).any():
            row = int(wild.argmax())
            raise DataError(f"{columns.where(row)}: {values[name][row]:g} is too large for {name}")
    usable = np.isfinite(seconds + values["x"] + values["y"])
    usable &= values["id"].astype(object) != ""
    if not usable.all():
        columns.warnings.append(
            f"rows with no time, id, x or y were left out: {np.sum(~usable)}, "
            f"the first on line {columns.lines[usable.argmin()]}"
        )
    return usable


def _all_rows(columns: Columns, ids: Indices, usable: Flags) -> Tracks:
    """In the order of the file. A velocity that is not given is NaN."""
    # A float holds a time since 1970 to within a microsecond, and no better.
    stamps = np.rint(np.where(usable, columns.values["time"], 0) * 1e6).astype(np.int64) * 1000
    length = columns.optional("length")
    return Tracks(
        ids,
        stamps,
        columns.values["x"] + 1j * columns.values["y"],
        columns.optional("vx") + 1j * columns.optional("vy"),
        np.nan_to_num(np.exp(1j * columns.optional("heading"))),
        np.nan_to_num(columns.optional("z")),
        np.where(length > 0, length, USUAL_LENGTH),
    )


def _without_repeats(columns: Columns, rows: Tracks, usable: Flags) -> Rows:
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
        columns.warnings.append("rows that repeat another were left out")
    return chosen[~copies]


def _without_cyclists(tracks: Tracks, may_cycle: Flags) -> Tracks:
    """Where a class covers pedestrians and cyclists, they are told apart by their speed."""
    walks = np.zeros(len(tracks.ids), dtype=bool)
    for rows in tracks.each():
        speed = np.percentile(np.abs(tracks.velocity[rows]), _CYCLING_PERCENTILE)
        walks[rows] = speed <= _CYCLING_SPEED or not may_cycle[rows].any()
    return tracks.select(walks)
