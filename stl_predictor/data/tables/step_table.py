"""Tables of steps: `episode,time,label` and one column a channel."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.labels import column_labels
from stl_predictor.data.samples import common_interval, typical_interval
from stl_predictor.data.tables.cells import Numbers, Sheet, column_key, read_sheet
from stl_predictor.data.tables.episodes import Series, SeriesFile
from stl_predictor.errors import DataError
from stl_predictor.files import csv_text, write_text
from stl_predictor.signals.stamps import SECOND

Cell = TypeVar("Cell", int, str)

_RESERVED = ("episode", "time", "label", "group", "stale")


def read_table(path: Path) -> SeriesFile:
    sheet = read_sheet(path, ("episode", "time"))
    others = [i for i, title in enumerate(sheet.titles) if column_key(title) not in _RESERVED]
    columns = [column for column in others if sheet.is_numeric(column)]
    left_out = ", ".join(sheet.titles[column] for column in others if column not in columns)
    if not columns:
        raise DataError(f"{path}: has no column for a channel")
    time_column = sheet.find("time") or 0
    numbers = Numbers(sheet, [time_column, *columns])
    times, names = numbers.times(time_column), sheet.texts("episode")
    rows_of = defaultdict(list)
    for row, (name, time) in enumerate(zip(names, times, strict=True)):
        if not name or time is None:
            raise DataError(f"{sheet.where(row)}: has no {'time' if name else 'episode'}")
        rows_of[name].append(row)
    stamps = np.array(times, dtype=np.int64)
    values = np.array([numbers.floats(column) for column in columns])
    labels, groups = column_labels(sheet, "label"), sheet.texts("group")
    stale = np.array(column_labels(sheet, "stale")) > 0
    series = []
    for name in sorted(rows_of, key=_natural):  # So that the order of the rows plays no part.
        rows = sorted(rows_of[name], key=stamps.__getitem__)
        for repeat in np.flatnonzero(np.diff(stamps[rows]) == 0):
            raise DataError(
                f"{sheet.where(rows[repeat + 1])}: episode {name} has this time already, "
                f"in line {sheet.lines[rows[repeat]]}"
            )
        episode = Episode(
            name,
            values[:, rows],
            _shared(sheet, "label", labels, rows) or 0,
            _shared(sheet, "group", groups, rows) or "",
            int(stamps[rows[0]]),
            stale[rows] if stale[rows].any() else None,
        )
        series.append(Series(episode, stamps[rows]))
    interval = common_interval([typical_interval(s) for _, s in series if s is not None])
    titles = tuple(sheet.titles[column] for column in columns)
    warnings = (f"columns with no numbers are left out: {left_out}",) if left_out else ()
    return SeriesFile(path, titles, series, interval, warnings=warnings)


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    parts = re.split(r"([0-9]+)", name)
    digits = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)]
    return digits, name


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


def write_table(dataset: Dataset, path: Path) -> None:
    """Writes the steps so that `read_table` gives the very same numbers."""
    for channel in dataset.channels:
        if column_key(channel.name) in _RESERVED:
            raise DataError(f"{path}: a table cannot hold a channel called '{channel.name}'")
    grouped = any(episode.group for episode in dataset.episodes)
    any_stale = any(episode.stale is not None for episode in dataset.episodes)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [csv_text(channel.name) for channel in dataset.channels]
    writer.writerow(
        ["episode", "time", "label", *names] + ["group"] * grouped + ["stale"] * any_stale
    )
    for episode in dataset.episodes:
        name, group = csv_text(episode.name), [csv_text(episode.group)] * grouped
        for step, values in enumerate(episode.values.T.tolist()):
            time = _seconds(episode.start + step * dataset.period)
            stale = [int(episode.stale is not None and episode.stale[step])] * any_stale
            writer.writerow([name, time, episode.label or "", *values, *group, *stale])
    write_text(path, text.getvalue())


def _seconds(stamp: int) -> str:
    whole, part = divmod(abs(stamp), SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{part:09}".rstrip("0").rstrip(".")
