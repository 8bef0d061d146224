"""Which column of a table holds the time, and what its numbers or dates mean."""

import re
from datetime import datetime, timedelta, timezone
from functools import cache

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.samples import LATEST_SECOND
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

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# Without a date it takes three parts, as 12:30 may be hours and minutes or minutes and seconds.
_DATE_OR_CLOCK = re.compile(r"\d:\d\d:\d\d|\d{1,4}([-/.])\d\d?\1\d{2,4}\b")
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d")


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
    return _is_date(next(filter(None, sheet.columns[column]), ""))


def read_times(sheet: Sheet, column: int, numbers: Numbers) -> Indices:
    """Each row's time in nanoseconds."""
    unit = sheet.units[column] or _name_and_unit(sheet.titles[column])[1]
    if holds_dates(sheet, column):
        times = _read_dates(sheet, column)
    else:
        times = numbers.times(column, unit or _unstated_unit(sheet, column, numbers))
    if None in times:
        raise DataError(f"{sheet.where(times.index(None))}: has no time")
    return np.array(times, dtype=np.int64)


def _unstated_unit(sheet: Sheet, column: int, numbers: Numbers) -> str:
    counts = np.array(numbers.floats(column))
    # A spreadsheet's dates count days from 1900, and would pass for very close seconds.
    are_days = ((counts > 36_000) & (counts < 73_000)).all()
    if are_days and 0 < np.ptp(counts) < len(counts) * _SLOW / 86_400:
        raise DataError(
            f"{sheet.path}: '{sheet.titles[column]}' seems to hold a spreadsheet's day numbers; "
            "format them as dates with fractions of a second, or call the column 'time (s)'"
        )
    unit, doubts = guess_unit(counts)
    sheet.warnings.extend(f"{text}; a title such as 'time (ms)' gives the unit" for text in doubts)
    return unit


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


def _is_date(cell: str) -> bool:
    return bool(_DATE_OR_CLOCK.search(cell)) and not re.fullmatch(r"\d+(\.\d{3})+", cell)


def _read_dates(sheet: Sheet, column: int) -> list[int | None]:
    """Nanoseconds since 1970. A time with no zone is UTC, and an empty cell None."""
    from dateutil.parser import parse

    day_first = _is_day_first(sheet, column)

    @cache
    def whole_seconds(text: str) -> int:
        moment = parse(
            re.sub(r"/(?=\d+:)", " ", text),
            default=_EPOCH,
            dayfirst=day_first,
            tzinfos=lambda _, offset: offset or 0,  # Never this machine's own zone.
        )
        return (moment - _EPOCH) // timedelta(seconds=1)

    def nanoseconds(cell: str) -> int:
        fraction = _FRACTION.search(cell)
        digits = fraction[1][:9] if fraction else ""
        seconds = whole_seconds(_FRACTION.sub("", cell))
        if not _is_date(cell) or abs(seconds) >= LATEST_SECOND:
            raise ValueError(cell)
        return seconds * SECOND + int(digits.ljust(9, "0"))

    times = []
    for row, cell in enumerate(sheet.columns[column]):
        try:
            times.append(nanoseconds(cell) if cell else None)
        except (ValueError, ArithmeticError):
            raise sheet.refusal(column, row, "is no date such as 2024-05-01 12:00:00.1") from None
    return times


def _is_day_first(sheet: Sheet, column: int) -> bool:
    """Whether the day comes before the month, which a day after the 12th settles."""
    matches = filter(None, map(_YEAR_LAST.match, sheet.columns[column]))
    dates = {(int(match[1]), match[2], int(match[3])): match.string for match in matches}
    if any(first > 12 or mark == "." for first, mark, _ in dates):
        return True
    if all(first == second for first, _, second in dates) or any(s > 12 for _, _, s in dates):
        return False
    doubt = f"{next(iter(dates.values()))[:40]!r} may begin with the day or the month"
    if len(dates) > 1:
        raise DataError(f"{sheet.path}: {doubt}; write dates as 2024-05-01")
    sheet.warnings.append(f"{doubt}; the month is taken, which moves all of its times alike")
    return False
