"""Labels as people spell them, and the table that gives them to bags."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.sources import without_suffix
from stl_predictor.data.tables.cells import read_sheet
from stl_predictor.errors import DataError
from stl_predictor.sheets.numbers import Numbers
from stl_predictor.sheets.sheet import Sheet, as_seen, column_key

logger = logging.getLogger(__name__)

_SPELLINGS = "1/0, 1/-1, true/false, yes/no or crossing/clear"
_MEANINGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "crossing"), 1),
    **dict.fromkeys(("0", "-1", "false", "no", "n", "clear"), -1),
}
_TIME_COLUMNS = ("start", "end", "crossing_start", "crossing_end")
_OPEN_END = 2**63 - 1


def parse_labels(
    path: Path, texts: list[str], refusal: Callable[[int, str], DataError]
) -> list[int]:
    """1, -1, or 0 for no text. `refusal` makes the error from a text's index and the reason."""
    spellings = {
        text: re.sub(r"^\+|[.,]0*$", "", text.casefold().replace("\u2212", "-"))
        for text in dict.fromkeys(texts)
    }
    for text, spelling in spellings.items():
        if text and spelling not in _MEANINGS:
            raise refusal(texts.index(text), f"is none of {_SPELLINGS}")
    if {"0", "-1"} <= set(spellings.values()):
        raise DataError(f"{path}: has both 0 and -1 among its labels; use {_SPELLINGS}")
    return [_MEANINGS.get(spellings[text], 0) for text in texts]


def column_labels(sheet: Sheet, key: str) -> list[int]:
    return parse_labels(sheet.path, sheet.texts(key), partial(sheet.refusal, sheet.find(key) or 0))


class Span(NamedTuple):
    """In nanoseconds from a bag's start."""

    first: int
    last: int

    def covers(self, times: Indices) -> Flags:
        return (times >= self.first) & (times <= self.last)


class LabelRow(NamedTuple):
    where: str
    bag: str
    label: int
    window: Span | None
    crossing: Span | None

    def labelled(self, episode: Episode, times: Indices, pieces: int) -> Episode:
        """The episode is one of the `pieces` cut from the row's window, with steps at `times`."""
        if self.crossing is None:
            return overruled(episode, self.label)
        truth = self.crossing.covers(times)
        return replace(episode, label=self.label if pieces == 1 or truth.any() else -1, truth=truth)


def overruled(episode: Episode, label: int) -> Episode:
    """A label that someone gave wins over the ground truth, whose steps go if they disagree."""
    truth = episode.truth
    if truth is not None and episode.label != label:
        truth = None if label > 0 else np.zeros_like(truth)
    return replace(episode, label=label, truth=truth)


def read_label_table(path: Path) -> list[LabelRow]:
    sheet = read_sheet(path, ("bag", "label"))
    for warning in sheet.warnings:
        logger.warning("%s: %s", path, warning)
    _refuse_misspelt_columns(sheet)
    present = {key: index for key in _TIME_COLUMNS if (index := sheet.find(key)) is not None}
    numbers = Numbers(sheet, list(present.values()))
    absent: list[int | None] = [None] * len(sheet.lines)
    times = [numbers.times(present[key]) if key in present else absent for key in _TIME_COLUMNS]
    rows = []
    cells = zip(sheet.texts("bag"), column_labels(sheet, "label"), *times, strict=True)
    for index, (bag, label, start, end, crossing_start, crossing_end) in enumerate(cells):
        where = sheet.where(index)
        if not bag or not label:
            raise DataError(f"{where}: has no {'label' if bag else 'bag'}")
        crossing = _span(where, "crossing_", crossing_start, crossing_end)
        if crossing and label < 0:
            raise DataError(f"{where}: gives the time of a crossing, but its label is clear")
        rows.append(LabelRow(where, bag, label, _span(where, "", start, end), crossing))
    return rows


def _refuse_misspelt_columns(sheet: Sheet) -> None:
    """Other columns are the user's notes, but a mistyped `start` would change every episode."""
    absent = [key for key in _TIME_COLUMNS if sheet.find(key) is None]
    for title in sheet.titles:
        key = column_key(title)
        if key in _TIME_COLUMNS:
            continue
        prefixed = [name for name in absent if key.startswith(f"{name}_")]
        if meant := prefixed or get_close_matches(key, absent, n=1, cutoff=0.8):
            raise DataError(
                f"{sheet.path}: the column '{title}' is unknown; call it '{meant[0]}', in seconds, "
                "or something less like it"
            )


def _span(where: str, prefix: str, start: int | None, end: int | None) -> Span | None:
    if start is None and end is None:
        return None
    span = Span(start or 0, _OPEN_END if end is None else end)
    if not 0 <= span.first <= span.last:
        raise DataError(f"{where}: {prefix}start must lie between 0 and {prefix}end")
    return span


def rows_by_bag(
    rows: Sequence[LabelRow], table: Path, bags: Sequence[Path]
) -> tuple[dict[Path, list[LabelRow]], list[LabelRow]]:
    """Returns each bag's rows in the order of time, and the rows that name none of the bags."""
    by_path = {as_seen(str(bag.resolve())): bag for bag in bags}
    by_ending: dict[tuple[str, ...], set[Path]] = defaultdict(set)
    for bag in bags:
        for parts in (bag.parts, without_suffix(bag).parts):
            for first in range(len(parts)):
                by_ending[parts[first:]].add(bag)
                by_ending[_folded(parts[first:])].add(bag)
    matched: dict[Path, list[LabelRow]] = defaultdict(list)
    unmatched = []
    for row in sorted(rows, key=lambda row: row.window or (0, 0)):
        written = PurePosixPath(row.bag.replace("\\", "/"))
        beside = None
        with suppress(OSError, ValueError, RuntimeError):  # Not every text can be a path.
            beside = by_path.get(as_seen(str((table.parent / written).resolve())))
        alike = by_ending[written.parts] or by_ending[_folded(written.parts)]
        found = sorted([beside] if beside else alike)
        if len(found) > 1:
            raise DataError(f"{row.where}: {row.bag!r} may be {found[0]} or {found[1]}")
        if not found:
            unmatched.append(row)
        elif matched[found[0]] and matched[found[0]][-1].window == row.window:
            raise DataError(f"{row.where}: labels the same part of {row.bag!r} as an earlier line")
        else:
            matched[found[0]].append(row)
    return dict(matched), unmatched


def _folded(parts: Sequence[str]) -> tuple[str, ...]:
    return tuple(as_seen(part.casefold()) for part in parts)
