"""Tables of samples: a time and one column a channel, and perhaps `episode` and `label`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import column_labels
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import common_interval
from stl_predictor.data.tables.cells import read_sheet
from stl_predictor.data.tables.columns import roles_of
from stl_predictor.data.tables.header_times import header_times
from stl_predictor.data.tables.resampling import table_interval
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.data.tables.times import holds_dates, read_times, time_key
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet
from stl_predictor.wording import listed, natural_key

Cell = TypeVar("Cell", int, str)

_SUMMARY = re.compile(r"((.* |sub)?totals?|sum(me)?|gesamt|mean|average|avg|min|max|count):?")
_FEW_REPEATS = 0.1
"""A recorder may give this share of its messages the time of the one before."""


def read_table(path: Path, options: ReadOptions) -> SeriesFile:
    sheet = _without_summaries(read_sheet(path, ("time",), time_key))
    roles = roles_of(sheet, options)
    measured = roles.channels if roles.truth is None else [*roles.channels, roles.truth]
    numbers = Numbers(
        sheet, measured if holds_dates(sheet, roles.time) else [roles.time, *measured]
    )
    received = read_times(sheet, roles.time, numbers)
    stamps = header_times(sheet, received) if sheet.find("episode") is None else received
    values = np.array([numbers.floats(column) for column in measured])
    labels, stale = column_labels(sheet, "label"), np.array(column_labels(sheet, "stale")) > 0
    groups, leads = sheet.texts("group"), sheet.texts("lead_id")
    used = [roles.channels.index(column) for column in roles.used]
    series, intervals = [], []
    for name, rows in _rows_by_episode(sheet).items():
        kept, samples = _samples(sheet, stamps, values, name, rows)
        episode = Episode(
            name,
            samples[: len(roles.channels)],
            label=_shared(sheet, "label", labels, rows) or 0,
            group=_shared(sheet, "group", groups, rows) or "",
            lead=_shared(sheet, "lead_id", leads, rows) or "",
            start=int(stamps[kept[0]]),
            stale=stale[kept] if stale[kept].any() else None,
        )
        truth = None if roles.truth is None else samples[-1]
        series.append(Series(episode, stamps[kept], received[kept], truth))
        intervals.append(table_interval(stamps[kept], np.isfinite(samples[used])))
    single = [one.episode.name for one in series if one.episode.steps == 1]
    if 0 < len(single) < len(series):
        sheet.warnings.append(f"episodes of one row may be no episodes: {listed(single)}")
    titles = tuple(sheet.titles[column] for column in roles.channels)
    return SeriesFile(path, titles, series, common_interval(intervals), sheet.warnings)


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
    names = listed(f"'{column[row]}' in line {sheet.lines[row]}" for row in rows)
    return sheet.without(set(rows), f"rows that sum up others are left out: {names}")


def _rows_by_episode(sheet: Sheet) -> dict[str, list[int]]:
    """By name, so that the order of the rows plays no part. A whole table's name is empty."""
    rows_of = defaultdict(list)
    for row, name in enumerate(sheet.texts("episode")):
        rows_of[name].append(row)
    if "" in rows_of and sheet.find("episode") is not None:
        raise DataError(f"{sheet.where(rows_of[''][0])}: has no episode")
    return {name: rows_of[name] for name in sorted(rows_of, key=natural_key)}


def _samples(
    sheet: Sheet, stamps: Indices, values: Floats, episode: str, own: list[int]
) -> tuple[Indices, Floats]:
    """Rows of one time make one sample, in which each column has its first value.

    `own` are the episode's rows. Returns each sample's first row, and the samples, by time.
    """
    rows = np.array(own)[np.argsort(stamps[own], kind="stable")]
    is_first = np.concatenate([[True], np.diff(stamps[rows]) > 0])
    kept, sample_of = rows[is_first], np.cumsum(is_first) - 1
    samples = values[:, kept]
    repeats = []
    for row, sample in zip(rows[~is_first], sample_of[~is_first], strict=True):
        free = np.isnan(samples[:, sample])
        samples[free, sample] = values[free, row]
        if not np.isnan(values[~free, row]).all():
            repeats.append((row, sheet.lines[kept[sample]]))
    if not repeats:
        return kept, samples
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
    sheet.warnings.append(warning)
    return kept, samples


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
