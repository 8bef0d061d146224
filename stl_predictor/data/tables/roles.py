"""Which columns of a table are the time, the channels and the ground truth."""

from difflib import get_close_matches
from typing import NamedTuple

from stl_predictor.data.options import ReadOptions
from stl_predictor.data.tables.columns import (
    field_path,
    found_channels,
    is_bookkeeping,
)
from stl_predictor.data.tables.times import holds_dates, time_column
from stl_predictor.errors import DataError
from stl_predictor.sheets.sheet import Sheet, column_key
from stl_predictor.signals import DEFAULT_CHANNELS

RESERVED = ("episode", "time", "label", "group", "stale")

_LISTED = 8


class Roles(NamedTuple):
    time: int
    channels: list[int]
    used: list[int]
    """The channels that were asked for, or all."""
    truth: list[int]
    """One column or none."""
    warnings: list[str]


def roles_of(sheet: Sheet, options: ReadOptions) -> Roles:
    _refuse_misspelt_episode(sheet)
    time = time_column(sheet)
    titles = {
        column: title
        for column, title in enumerate(sheet.titles)
        if column != time and column_key(title) not in RESERVED
    }
    numeric = [c for c in titles if sheet.is_numeric(c) and not holds_dates(sheet, c)]
    truth_path = field_path(f"{options.label_topic}/data")
    truth = [column for column in numeric if field_path(titles[column]) == truth_path][:1]
    names = [titles[column] for column in numeric]
    wanted = [numeric[index] for index in found_channels(names, options.channels)]

    unasked = [column for column in titles if column not in wanted]
    bookkeeping = [column for column in unasked if is_bookkeeping(titles[column])]
    answers = [
        c for c in unasked if field_path(titles[c]).startswith("ground_truth/") or c in truth
    ]
    channels = [column for column in numeric if column not in bookkeeping + answers]
    if not channels:
        raise DataError(f"{sheet.path}: has no column for a channel")
    defaults = [numeric[index] for index in found_channels(names, DEFAULT_CHANNELS)]
    exported = [column for column in defaults if "/" in titles[column]]
    if not wanted and len(exported) == len(DEFAULT_CHANNELS):  # As from the bag itself.
        return Roles(time, exported, exported, truth, [])
    left_out = {
        "columns with no numbers": [c for c in titles if c not in numeric + bookkeeping + answers],
        "row numbers and message headers": bookkeeping,
        "columns of the ground truth": [column for column in answers if column not in truth],
    }
    warnings = [
        f"{kind} are left out: {_listed([titles[column] for column in columns])}"
        for kind, columns in left_out.items()
        if columns
    ]
    return Roles(time, channels, wanted or channels, truth, warnings)


def _refuse_misspelt_episode(sheet: Sheet) -> None:
    """It would make one episode of them all."""
    if sheet.find("episode") is not None:
        return
    for title in sheet.titles:
        key = column_key(title)
        if key.startswith("episode") or get_close_matches(key, ["episode"], cutoff=0.8):
            raise DataError(f"{sheet.path}: has no column 'episode'; call '{title}' so, if it is")


def _listed(titles: list[str]) -> str:
    more = f" and {len(titles) - _LISTED} more" if len(titles) > _LISTED else ""
    return ", ".join(titles[:_LISTED]) + more
