"""Dates and times of day, as nanoseconds since 1970."""

import re
from datetime import datetime, timedelta, timezone
from functools import cache

from stl_predictor.data.samples import LATEST_SECOND
from stl_predictor.errors import DataError
from stl_predictor.sheets.sheet import Sheet
from stl_predictor.signals.stamps import SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# Without a date it takes three parts, as 12:30 may be hours and minutes or minutes and seconds.
_DATE_OR_CLOCK = re.compile(r"\d:\d\d:\d\d|\d{1,4}([-/.])\d\d?\1\d{2,4}\b")
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d")


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_CLOCK.search(cell)) and not re.fullmatch(r"\d+(\.\d{3})+", cell)


def read_dates(sheet: Sheet, column: int) -> tuple[list[int | None], list[str]]:
    """Returns the times and the warnings. A time with no zone is UTC, and an empty cell None."""
    from dateutil.parser import parse

    day_first, warnings = _order(sheet, column)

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
        if not is_date(cell) or abs(seconds) >= LATEST_SECOND:
            raise ValueError(cell)
        return seconds * SECOND + int(digits.ljust(9, "0"))

    times = []
    for row, cell in enumerate(sheet.columns[column]):
        try:
            times.append(nanoseconds(cell) if cell else None)
        except (ValueError, ArithmeticError):
            raise DataError(
                f"{sheet.where(row)}: {cell[:40]!r} under '{sheet.titles[column]}' is no date "
                "such as 2024-05-01 12:00:00.1"
            ) from None
    return times, warnings


def _order(sheet: Sheet, column: int) -> tuple[bool, list[str]]:
    """Whether the day comes before the month, which a day after the 12th settles."""
    matches = filter(None, map(_YEAR_LAST.match, sheet.columns[column]))
    dates = {(int(match[1]), match[2], int(match[3])): match.string for match in matches}
    if any(first > 12 or mark == "." for first, mark, _ in dates):
        return True, []
    if all(first == second for first, _, second in dates) or any(s > 12 for _, _, s in dates):
        return False, []
    doubt = f"{next(iter(dates.values()))[:40]!r} may begin with the day or the month"
    if len(dates) > 1:
        raise DataError(f"{sheet.path}: {doubt}; write dates as 2024-05-01")
    return False, [f"{doubt}; the month is taken, which moves all of its times alike"]
