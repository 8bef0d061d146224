"""Numbers, however a locale writes them."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from stl_predictor.errors import DataError
from stl_predictor.sheets.sheet import SWITCH, Sheet

NANOSECONDS = {
    **dict.fromkeys(("h", "hours"), 3600 * 10**9),
    **dict.fromkeys(("min", "minutes"), 60 * 10**9),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 10**9),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1),
}
"""In each unit of time, by its casefolded name."""

_LATEST_TIME = 2**32 * 10**9
_MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "none"})
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Numbers:
    """Reads the numeric columns of a sheet, which share one decimal mark."""

    def __init__(self, sheet: Sheet, columns: Sequence[int]) -> None:
        self._sheet = sheet
        self._mark = self._decimal_mark(columns)

    def floats(self, column: int) -> list[float]:
        """An empty cell is NaN."""
        cells = self._sheet.columns[column]
        if self._mark == "." and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [float(self._plain(column, row)) for row in range(len(cells))]

    def times(self, column: int, unit: str = "") -> list[int | None]:
        """In nanoseconds, with none of a float's rounding. An empty cell is None.

        The unit is by default the sheet's own for the column, or else seconds.
        """
        unit = unit or self._sheet.unit(column) or "seconds"
        scale = NANOSECONDS.get(unit.casefold())
        if scale is None:
            raise DataError(
                f"{self._sheet.path}: '{self._sheet.titles[column]}' is in {unit[:40]!r}, "
                "which is none of s, ms, us and ns"
            )
        times: list[int | None] = []
        for row, count in enumerate(self.floats(column)):
            if abs(count) * scale >= _LATEST_TIME:
                raise self._sheet.refusal(column, row, f"is too large for a time in {unit}")
            exact = None if math.isnan(count) else Decimal(self._plain(column, row))
            times.append(None if exact is None else round(exact * scale))
        return times

    def _plain(self, column: int, row: int) -> str:
        cell = self._sheet.columns[column][row]
        if cell.casefold() in _MISSING:
            return "nan"
        if cell.casefold() in SWITCH:
            return SWITCH[cell.casefold()]
        text = _SPACED_THOUSANDS.sub("", cell).replace("\u2212", "-")
        other = "," if self._mark == "." else "."
        if other in text:
            if not _GROUPED[self._mark].fullmatch(text):
                reason = f"is no number with '{self._mark}' for decimals"
                raise self._sheet.refusal(column, row, reason)
            text = text.replace(other, "")
        text = text.replace(",", ".")
        try:
            float(text.replace("_", "?"))  # Python would read 1_0 as 10.
        except ValueError:
            raise self._sheet.refusal(column, row, "is no number") from None
        return text

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        """A cell such as 0,5 settles it. One such as 1,234 does not, as it may be a thousand."""
        cells = self._sheet.columns
        has_commas = any("," in "".join(cells[column]) for column in columns)
        if not has_commas and self._sheet.separator != ";":
            return "."
        doubtful = None
        for column in columns:
            for row, cell in enumerate(cells[column]):
                marks = re.findall(r"[.,]", cell)
                if _MAYBE_THOUSANDS.fullmatch(cell):
                    doubtful = doubtful or (column, row)
                elif marks and marks.count(marks[-1]) == 1:
                    return marks[-1]
        if doubtful:
            reason = "may hold decimals or thousands; write it with more or fewer decimals"
            raise self._sheet.refusal(*doubtful, reason)
        return "."
