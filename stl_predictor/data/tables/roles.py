"""Which columns of a table are the time, the channels and the ground truth."""

from collections import defaultdict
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
    truth: int | None
    warnings: list[str]


def roles_of(sheet: Sheet, options: ReadOptions) -> Roles:
    _refuse_misspelt_episode(sheet)
    time = time_column(sheet)
    paths = {
        column: field_path(title)
        for column, title in enumerate(sheet.titles)
        if column != time and column_key(title) not in RESERVED
    }
    numeric = [c for c in paths if sheet.is_numeric(c) and not holds_dates(sheet, c)]
    truth = next(
        (c for c in numeric if paths[c] == field_path(f"{options.label_topic}/data")), None
    )
    titles = [sheet.titles[column] for column in numeric]
    wanted = [numeric[index] for index in found_channels(titles, options.channels)]
    defaults = [numeric[index] for index in found_channels(titles, DEFAULT_CHANNELS)]
    warnings = _mixed_frames(sheet, paths)
    if not wanted and sum("/" in paths[column] for column in defaults) == len(DEFAULT_CHANNELS):
        return Roles(time, defaults, defaults, truth, warnings)  # As from the bag itself.

    channels = []
    left_out = defaultdict(list)
    for column in paths:
        title = sheet.titles[column]
        if column in wanted:
            channels.append(column)
        elif is_bookkeeping(title):
            left_out["row numbers and message headers"].append(title)
        elif column == truth:
            continue
        elif paths[column].startswith("ground_truth/"):
            left_out["as channels, columns of the ground truth"].append(title)
        elif column not in numeric:
            left_out["columns with no numbers"].append(title)
        else:
            channels.append(column)
    if not channels:
        raise DataError(f"{sheet.path}: has no column for a channel")
    warnings += [f"{kind} are left out: {_listed(names)}" for kind, names in left_out.items()]
    return Roles(time, channels, wanted or channels, truth, warnings)


def _mixed_frames(sheet: Sheet, paths: dict[int, str]) -> list[str]:
    """An export of a topic that several nodes publish on, such as /tf."""
    warnings = []
    for column, path in paths.items():
        frames = sorted(set(sheet.columns[column]) - {""}) if path.endswith("frame_id") else []
        if len(frames) > 1:
            title = sheet.titles[column]
            warnings.append(f"its rows mix several frames under '{title}': {_listed(frames)}")
    return warnings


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
