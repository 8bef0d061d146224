"""The header stamps in an export, which time its rows as they would a bag's messages."""

import re

import numpy as np

from stl_predictor.arrays import Indices, latest_at
from stl_predictor.data.tables.columns import field_path
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet
from stl_predictor.signals.stamps import SECOND

_STAMP = re.compile(r"((?:.*/)?header/stamp)(/secs?)?")
_FEW = 0.1


def header_times(sheet: Sheet, received: Indices) -> Indices:
    """Each row's stamp. A row with none keeps the offset of the last one that had one.

    The rows' own times stay where there are no stamps that can be used.
    """
    order = np.argsort(received, kind="stable")
    stamps = np.zeros(len(order), dtype=np.int64)
    titles = []
    for column, title in enumerate(sheet.titles):
        own = _stamps(sheet, column)[order]
        if np.count_nonzero(own) < 2:
            continue
        if not _advances(own[own > 0]):
            return received
        stamps = np.maximum(stamps, own)
        titles.append(title)
    stamped = np.flatnonzero(stamps)
    if not len(stamped):
        return received
    offsets = stamps - received[order]
    jumps = np.abs(np.diff(offsets[stamped]))
    if len(titles) > 1 and (jumps > SECOND).mean() > _FEW:
        sheet.warnings.append(
            f"the clocks of {' and '.join(titles)} are {jumps.max() / SECOND:.3g} s apart, "
            "so the rows' own times are used"
        )
        return received
    latest = stamped[latest_at(stamped, np.arange(len(order)))]
    times = np.empty_like(received)
    times[order] = received[order] + offsets[latest]
    return times


def _advances(stamps: Indices) -> bool:
    """Stamps that loop, or that an exporter repeated to fill its rows, cannot time them."""
    intervals = np.diff(stamps)
    return bool((intervals >= 0).all() and (intervals == 0).mean() < _FEW)


def _stamps(sheet: Sheet, column: int) -> Indices:
    """0 where a row has none, and in every row if the column holds no stamps."""
    none = np.zeros(len(sheet.lines), dtype=np.int64)
    title = sheet.titles[column].casefold()
    match = _STAMP.fullmatch(field_path(title))
    if match is None:
        return none
    if match[2]:
        names = [f"{match[1]}/{name}" for name in ("nsec", "nsecs", "nanosec")]
        rest = [i for i, other in enumerate(sheet.titles) if field_path(other.casefold()) in names]
        units = {column: "s", rest[0]: "ns"} if rest else {}
    else:  # rostopic writes nanoseconds, and PlotJuggler seconds.
        units = {column: "ns" if title.startswith("field.") else "s"}
    try:
        numbers = Numbers(sheet, list(units))
        parts = [[time or 0 for time in numbers.times(*part)] for part in units.items()]
    except DataError:
        sheet.warnings.append(f"the stamps under '{title}' cannot be read, and are not used")
        return none
    return np.sum(parts, axis=0).clip(min=0) if parts else none
