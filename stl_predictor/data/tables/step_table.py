"""Tables of samples: a time and one column a channel, and perhaps `episode` and `label`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import column_labels
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import common_interval
from stl_predictor.data.sorting import natural_key
from stl_predictor.data.tables.cells import read_sheet
from stl_predictor.data.tables.header_times import header_times
from stl_predictor.data.tables.resampling import table_interval
from stl_predictor.data.tables.roles import Roles, roles_of
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.data.tables.times import holds_dates, read_times, time_key
from stl_predictor.data.traffic.track_files import track_table_advice
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet

Cell = TypeVar("Cell", int, str)

_SUMMARY = re.compile(r"((.* |sub)?totals?|sum(me)?|gesamt|mean|average|avg|min|max|count):?")
_FEW_REPEATS = 0.1
"""A recorder may give this share of its messages the time of the one before."""


class _Rows(NamedTuple):
    """What the rows of a sheet say, in its order."""

    stamps: Indices
    received: Indices
    values: Floats
    """[columns, rows]: the channels, and then the ground truth if there is one."""
    labels: list[int]
    groups: list[str]
    stale: Flags


def read_table(path: Path, options: ReadOptions) -> SeriesFile:
    try:
        return _read_steps(path, options)
    except DataError as failure:
        raise DataError(f"{failure}{track_table_advice(path)}") from failure


def _read_steps(path: Path, options: ReadOptions) -> SeriesFile:
    sheet = _without_summaries(read_sheet(path, ("time",), time_key))
    roles = roles_of(sheet, options)
    table, time_warnings = _read_rows(sheet, roles)
    warnings = [*sheet.warnings, *roles.warnings, *time_warnings]
    used = [roles.channels.index(column) for column in roles.used]
    series, intervals = [], []
    for name, rows in _rows_by_episode(sheet).items():
        kept, samples, repeats = _samples(sheet, table, name, rows)
        warnings += repeats
        episode = Episode(
            name,
            samples[: len(roles.channels)],
            _shared(sheet, "label", table.labels, rows) or 0,
            _shared(sheet, "group", table.groups, rows) or "",
            int(table.stamps[kept[0]]),
            table.stale[kept] if table.stale[kept].any() else None,
        )
        truth = None if roles.truth is None else samples[-1]
        series.append(Series(episode, table.stamps[kept], table.received[kept], truth))
        intervals.append(table_interval(table.stamps[kept], np.isfinite(samples[used])))
    single = [one.episode.name for one in series if one.episode.steps == 1]
    if 0 < len(single) < len(series):
        warnings.append(f"episodes of one row may be no episodes: {', '.join(single[:5])}")
    titles = tuple(sheet.titles[column] for column in roles.channels)
    return SeriesFile(path, titles, series, common_interval(intervals), warnings=tuple(warnings))


def _read_rows(sheet: Sheet, roles: Roles) -> tuple[_Rows, list[str]]:
    measured = roles.channels if roles.truth is None else [*roles.channels, roles.truth]
    numeric = measured if holds_dates(sheet, roles.time) else [roles.time, *measured]
    numbers = Numbers(sheet, numeric)
    received, warnings = read_times(sheet, roles.time, numbers)
    stamps = received
    if sheet.find("episode") is None:
        stamps, clock_warnings = header_times(sheet, received)
        warnings += clock_warnings
    values = np.array([numbers.floats(column) for column in measured])
    labels, stale = column_labels(sheet, "label"), np.array(column_labels(sheet, "stale")) > 0
    return _Rows(stamps, received, values, labels, sheet.texts("group"), stale), warnings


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


def _samples(
    sheet: Sheet, table: _Rows, episode: str, listed: list[int]
) -> tuple[Indices, Floats, list[str]]:
    """Rows of one time make one sample, in which each column has its first value.

    Returns each sample's first row, the samples in the order of time, and the warnings.
    """
    rows = np.array(listed)[np.argsort(table.stamps[listed], kind="stable")]
    is_first = np.concatenate([[True], np.diff(table.stamps[rows]) > 0])
    kept, sample_of = rows[is_first], np.cumsum(is_first) - 1
    samples = table.values[:, kept]
    repeats = []
    for row, sample in zip(rows[~is_first], sample_of[~is_first], strict=True):
        free = np.isnan(samples[:, sample])
        samples[free, sample] = table.values[free, row]
        if not np.isnan(table.values[~free, row]).all():
            repeats.append((row, sheet.lines[kept[sample]]))
    if not repeats:
        return kept, samples, []
    row, earlier = repeats[0]
    where = sheet.where(row)
    if episode:
        raise DataError(f"{where}: episode {episode} has this time already, in line {earlier}")
    if len(repeats) > _FEW_REPEATS * len(rows):
        raise DataError(
            f"{where}: line {earlier} has this time already; "
            "if the table holds several drives, name them in a column 'episode'"
        )
    warning = f"rows that repeat a time are left out: {len(repeats)}, from line {sheet.lines[row]}"
    return kept, samples, [warning]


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
