"""One track table to the tracks of its vehicles and pedestrians."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.data.traffic.kinematics import (
    headings_are_wrong,
    velocities_are_wrong,
    with_any_velocity,
    with_facing,
    with_own_velocity,
    with_velocity,
)
from stl_predictor.data.traffic.pedestrians import rejoined, without_cyclists
from stl_predictor.data.traffic.track_columns import Columns, read_columns
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.errors import DataError
from stl_predictor.signals.scene.road_users import USUAL_LENGTH, has_bicycle_size

_MOTORCYCLES = ("motorcycle", "motorbike")
_CARS = ("car", "van", "truck", "bus", "truck_bus", "trailer", "vehicle")
_PEDESTRIANS = ("pedestrian", "person", "walker")
_PEDESTRIANS_OR_CYCLISTS = ("pedestrian/bicycle",)
_OTHERS = ("bicycle", "bike", "cyclist", "other", "unknown")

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
    vehicles: Tracks
    pedestrians: Tracks
    names: Sequence[str]
    """The ids as written, by their number in the tracks."""
    warnings: list[str]


def read_track_table(path: Path) -> TrackTable:
    columns = read_columns(path)
    warnings = list(columns.warnings)
    names, ids = _numbered(columns.values["id"])
    spellings, type_of = _numbered(columns.values["type"])
    types = np.array([spelling.casefold() for spelling in spellings], dtype=object)
    usable = _usable_rows(columns, warnings)
    rows = _all_rows(columns, ids, usable)

    def are(wanted: Sequence[str]) -> NDArray[np.bool_]:
        return usable & np.isin(types, wanted)[type_of]

    def tracks(chosen: NDArray[np.bool_]) -> Tracks:
        return _tracks(columns, rows, np.flatnonzero(chosen), warnings)

    known = _MOTORCYCLES + _CARS + _PEDESTRIANS + _PEDESTRIANS_OR_CYCLISTS + _OTHERS
    if unknown := np.unique(type_of[usable & ~are(known)]).tolist():
        listed = ", ".join(repr(spellings[number][:40]) for number in unknown[:5])
        warnings.append(f"rows of the types {listed} were left out; use {', '.join(known)}")
    small = has_bicycle_size(_optional(columns, "length"), _optional(columns, "width"))
    vehicles = tracks(are(_MOTORCYCLES) | (are(_CARS) & ~small))
    if headings_are_wrong(vehicles):
        warnings.append(_WRONG_HEADINGS)
        vehicles = vehicles._replace(facing=np.zeros_like(vehicles.facing))
    # Only vehicles are fast enough to tell, but the pedestrians' velocities come from one source.
    mended = with_any_velocity
    if velocities_are_wrong(vehicles):
        warnings.append(_WRONG_VELOCITIES)
        mended, vehicles = with_own_velocity, with_own_velocity(vehicles)
    walkers = without_cyclists(rejoined(mended(tracks(are(_PEDESTRIANS_OR_CYCLISTS)))))
    walkers = walkers._replace(ids=walkers.ids + len(names))  # A track may have had both types.
    pedestrians = Tracks.join([rejoined(mended(tracks(are(_PEDESTRIANS)))), walkers])
    return TrackTable(with_facing(vehicles), pedestrians, names, list(dict.fromkeys(warnings)))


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
    usable &= (values["id"].astype(object) != "") & (values["type"].astype(object) != "")
    if not usable.all():
        warnings.append(
            f"rows with no time, id, type, x or y were left out: {np.sum(~usable)}, "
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


def _tracks(
    columns: Columns, rows: Tracks, chosen: NDArray[np.intp], warnings: list[str]
) -> Tracks:
    chosen = chosen[np.lexsort((rows.stamps[chosen], rows.ids[chosen]))]
    tracks = rows.select(chosen)
    if (repeats := tracks.repeats()).any():
        if (clashes := repeats[1:] & (np.diff(tracks.position) != 0)).any():
            first, second = chosen[clashes.argmax() :][:2]
            raise DataError(
                f"{columns.where(second)}: its id is in another place at the same time on line "
                f"{columns.lines[first]}; a file holds one recording, with exact times"
            )
        warnings.append("rows that repeat another were left out")
        tracks = tracks.select(~repeats)
    return with_velocity(tracks, np.isnan(tracks.velocity))
