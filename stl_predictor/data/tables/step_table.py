"""Tables of samples: a time and one column a channel, and perhaps `episode` and `label`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import column_labels
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import common_interval
from stl_predictor.data.sorting import natural_key
from stl_predictor.data.tables.cells import read_sheet
from stl_predictor.data.tables.export import write_table
from stl_predictor.data.tables.header_times import header_times
from stl_predictor.data.tables.holding import table_interval
from stl_predictor.data.tables.roles import roles_of
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.data.tables.times import holds_dates, read_times, time_key
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet

__all__ = ["read_table", "write_table"]

Cell = TypeVar("Cell", int, str)

_SUMMARY = re.compile(r"((.* |sub)?totals?|sum(me)?|gesamt|mean|average|avg|min|max|count):?")
_FEW_REPEATS = 0.1
"""A recorder may give this share of its messages the time of the one before."""


def read_table(path: Path, options: ReadOptions | None = None) -> SeriesFile:
    sheet = _without_summaries(read_sheet(path, ("time",), time_key))
    roles = roles_of(sheet, options or ReadOptions())
    measured = roles.channels + roles.truth
    numbers = Numbers(
        sheet, measured if holds_dates(sheet, roles.time) else [roles.time, *measured]
    )
    received, time_warnings = read_times(sheet, roles.time, numbers)
    warnings = [*sheet.warnings, *roles.warnings, *time_warnings]
    is_recording = sheet.find("episode") is None
    stamps = header_times(sheet, received) if is_recording else received
    values = np.array([numbers.floats(column) for column in measured])
    labels, groups = column_labels(sheet, "label"), sheet.texts("group")
    stale = np.array(column_labels(sheet, "stale")) > 0

    series = []
    for name, listed in _rows_by_episode(sheet).items():
        rows = np.array(listed)[np.argsort(stamps[listed], kind="stable")]
        firsts, samples, repeats = _merge_equal_times(stamps[rows], values[:, rows])
        if len(repeats) > (_FEW_REPEATS * len(rows) if is_recording else 0):
            raise _repeated_time(sheet, name, rows, repeats[0])
        if len(repeats):
            line = sheet.lines[rows[repeats[0]]]
            warnings.append(
                f"rows that repeat a time are left out: {len(repeats)}, from line {line}"
            )
        kept = rows[firsts]
        episode = Episode(
            name,
            samples[: len(roles.channels)],
            _shared(sheet, "label", labels, listed) or 0,
            _shared(sheet, "group", groups, listed) or "",
            int(stamps[kept[0]]),
            stale[kept] if stale[kept].any() else None,
        )
        series.append(
            Series(episode, stamps[kept], received[kept], *samples[len(roles.channels) :])
        )

    single = [one.episode.name for one in series if one.episode.steps == 1]
    if 0 < len(single) < len(series):
        warnings.append(f"episodes of one row may be no episodes: {', '.join(single[:5])}")
    used = [roles.channels.index(column) for column in roles.used]
    intervals = [
        table_interval(one.stamps, np.isfinite(one.episode.values[used]))
        for one in series
        if one.stamps is not None
    ]
    titles = tuple(sheet.titles[column] for column in roles.channels)
    return SeriesFile(path, titles, series, common_interval(intervals), warnings=tuple(warnings))


def _without_summaries(sheet: Sheet) -> Sheet:
    """Leaves out such rows as `Total`. An episode of that name has neighbouring rows."""
    column = sheet.columns[sheet.find("episode") or 0]
    words = {cell for cell in set(column) if _SUMMARY.fullmatch(cell.casefold())}
    cells = [None, *column, None]
    rows = [
        row
        for row, cell in enumerate(column)
        if cell in words and cell not in (cells[row], cells[row + 2])
    ]
    if not rows or len(rows) > len(column) / 2:
        return sheet
    listed = ", ".join(f"'{column[row]}' in line {sheet.lines[row]}" for row in rows[:5])
    warning = f"rows that sum up others are left out: {listed}" + ", ..." * (len(rows) > 5)
    return replace(sheet.without(set(rows)), warnings=(*sheet.warnings, warning))


def _rows_by_episode(sheet: Sheet) -> dict[str, list[int]]:
    """By name, so that the order of the rows plays no part. A whole table's name is empty."""
    rows_of = defaultdict(list)
    for row, name in enumerate(sheet.texts("episode")):
        rows_of[name].append(row)
    if "" in rows_of and sheet.find("episode") is not None:
        raise DataError(f"{sheet.where(rows_of[''][0])}: has no episode")
    return {name: rows_of[name] for name in sorted(rows_of, key=natural_key)}


def _merge_equal_times(stamps: Indices, values: Floats) -> tuple[Indices, Floats, list[int]]:
    """Rows of one time make one sample, in which each column has its first value.

    Returns each sample's first row, the samples, and the rows that fill a cell a second time.
    """
    is_first = np.diff(stamps, prepend=stamps[0] - 1) > 0
    samples, sample_of = values[:, is_first], np.cumsum(is_first) - 1
    repeats = []
    for row in np.flatnonzero(~is_first).tolist():
        sample = samples[:, sample_of[row]]
        free = np.isnan(sample)
        if not np.isnan(values[~free, row]).all():
            repeats.append(row)
        sample[free] = values[free, row]
    return np.flatnonzero(is_first), samples, repeats


def _repeated_time(sheet: Sheet, name: str, rows: Indices, at: int) -> DataError:
    where, line = sheet.where(rows[at]), sheet.lines[rows[at - 1]]
    if name:
        return DataError(f"{where}: episode {name} has this time already, in line {line}")
    return DataError(
        f"{where}: line {line} has this time already; "
        "if the table holds several drives, name them in a column 'episode'"
    )


def _shared(sheet: Sheet, key: str, cells: Sequence[Cell], rows: Sequence[int]) -> Cell | None:
    """The value that an episode's rows agree on. Some rows may leave it out."""
    filled = [row for row in rows if cells[row]]
    for row in filled:
        if cells[row] != cells[filled[0]]:
            raise DataError(
                f"{sheet.where(row)}: the {key} differs from that in line "
                f"{sheet.lines[filled[0]]}, and an episode has only one"
            )
    return cells[filled[0]] if filled else None
