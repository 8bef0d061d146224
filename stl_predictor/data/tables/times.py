"""Which column of a table holds the time, and in what unit."""

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.data.tables.dates import is_date, read_dates
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import NANOSECONDS, Numbers
from stl_predictor.sheets.sheet import Sheet, column_key, split_unit
from stl_predictor.signals.stamps import SECOND

_ROSTOPIC_TITLE = "%time"
_TITLES = ("time", "_time", _ROSTOPIC_TITLE, "timestamp", "time_stamp", "datetime", "stamp", "t")
"""As keys, in the order of preference. The second is PlotJuggler's."""

_YEAR_2001 = 10**9
_SLOW = 10
"""Seconds between rows. No drive is sampled as slowly."""


def _name_and_unit(title: str) -> tuple[str, str]:
    name, unit = split_unit(title)
    key = column_key(name)
    stem, _, ending = key.rpartition("_")
    if not unit and ending in NANOSECONDS:
        return stem, ending
    return key, "ns" if key == _ROSTOPIC_TITLE else unit


def time_key(title: str) -> str:
    """`column_key`, but every title of a time is `time`."""
    return "time" if _name_and_unit(title)[0] in _TITLES else column_key(title)


def time_column(sheet: Sheet) -> int:
    if (plain := sheet.find("time")) is not None:
        return plain
    names = [_name_and_unit(title)[0] for title in sheet.titles]
    return next(names.index(title) for title in _TITLES if title in names)


def holds_dates(sheet: Sheet, column: int) -> bool:
    return is_date(next(filter(None, sheet.columns[column]), ""))


def read_times(sheet: Sheet, column: int, numbers: Numbers) -> tuple[Indices, list[str]]:
    """Returns each row's time in nanoseconds, and the warnings."""
    warnings: list[str] = []
    if holds_dates(sheet, column):
        times, warnings = read_dates(sheet, column)
    else:
        unit = sheet.units[column] or _name_and_unit(sheet.titles[column])[1]
        if not unit:
            counts = np.array(numbers.floats(column))
            _refuse_day_numbers(sheet, column, counts)
            unit, warnings = guess_unit(counts)
            warnings = [f"{text}; a title such as 'time (ms)' gives the unit" for text in warnings]
        times = numbers.times(column, unit)
    if None in times:
        raise DataError(f"{sheet.where(times.index(None))}: has no time")
    return np.array(times, dtype=np.int64), warnings


def _refuse_day_numbers(sheet: Sheet, column: int, counts: Floats) -> None:
    """A spreadsheet's dates count days from 1900, and would pass for very close seconds."""
    are_days = ((counts > 36_000) & (counts < 73_000)).all()
    if are_days and 0 < np.ptp(counts) < len(counts) * _SLOW / 86_400:
        raise DataError(
            f"{sheet.path}: '{sheet.titles[column]}' seems to hold a spreadsheet's day numbers; "
            "format them as dates with fractions of a second, or call the column 'time (s)'"
        )


def guess_unit(times: Floats) -> tuple[str, list[str]]:
    """Seconds, unless the size of the times rules them out. Also returns the warnings."""
    times = times[np.abs(times) < 2.0**63]
    intervals = np.abs(np.diff(times))
    intervals = np.sort(intervals[intervals > 0])
    if not len(intervals):
        return "seconds", []
    middle, interval = np.median(times), intervals[(len(intervals) - 1) // 2]
    for unit in ("milliseconds", "microseconds", "nanoseconds"):
        per_second = SECOND / NANOSECONDS[unit]
        if _YEAR_2001 <= middle / per_second < LATEST_SECOND and interval / per_second < _SLOW:
            return unit, []
    if interval < _SLOW or (times != np.round(times)).any():
        return "seconds", []
    unit = "nanoseconds" if interval >= NANOSECONDS["ms"] else "seconds"
    apart = interval * NANOSECONDS[unit] / SECOND
    return unit, [f"its times are taken as {unit}, which puts its samples {apart:g} s apart"]
