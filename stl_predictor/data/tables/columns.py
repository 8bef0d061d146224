"""Which columns are the time, the channels and the ground truth, also in ROS tools' exports."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from stl_predictor.data.options import ReadOptions
from stl_predictor.data.tables.times import holds_dates, time_column
from stl_predictor.errors import DataError
from stl_predictor.sheets.sheet import Sheet, column_key
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.wording import listed

RESERVED = ("episode", "time", "label", "group", "stale", "lead_id")

_ROW_NUMBERS = re.compile(r"unnamed: ?[\d.]+|index|level_\d+|__index_level_\d+__|\.\.\.\d+|#")
_HEADER_FIELD = re.compile(r"(^|/)header/(seq|frame_id|stamp(/\w+)?)$")


def field_path(title: str) -> str:
    """One spelling for `/topic/pose/x`, `field.pose.x` and `pose.x`: slashes, none at the start."""
    return title.removeprefix("field.").replace(".", "/").lstrip("/")


def find_channel(titles: Sequence[str], channel: Channel) -> int | None:
    """By its name, or else by its topic and field, or by its field in an export of one topic."""
    paths = [field_path(title) for title in titles]
    ways = [(titles, channel.name)]
    if channel.field:
        ways.append((paths, field_path(f"{channel.topic}/{channel.field}")))
        ways.append((paths, field_path(channel.field)))
    for spellings, wanted in ways:
        alike = [i for i, each in enumerate(spellings) if each.casefold() == wanted.casefold()]
        if len(places := [i for i in alike if spellings[i] == wanted] or alike) == 1:
            return places[0]
    return None


def found_channels(titles: Sequence[str], channels: Sequence[Channel]) -> list[int]:
    """The places of those that are there."""
    places = (find_channel(titles, channel) for channel in channels)
    return [place for place in places if place is not None]


class Roles(NamedTuple):
    time: int
    channels: list[int]
    used: list[int]
    """The channels that were asked for, or all."""
    truth: int | None


def roles_of(sheet: Sheet, options: ReadOptions) -> Roles:
    _refuse_misspelt_episode(sheet)
    time = time_column(sheet)
    paths = {
        column: field_path(title.casefold())
        for column, title in enumerate(sheet.titles)
        if column != time and column_key(title) not in RESERVED
    }
    numeric = [c for c in paths if sheet.is_numeric(c) and not holds_dates(sheet, c)]
    truth_path = field_path(f"{options.label_topic}/data".casefold())
    truth = next((column for column in numeric if paths[column] == truth_path), None)
    titles = [sheet.titles[column] for column in numeric]
    wanted = [numeric[index] for index in found_channels(titles, options.channels)]
    defaults = [numeric[index] for index in found_channels(titles, DEFAULT_CHANNELS)]
    _warn_of_mixed_frames(sheet, paths)
    if not wanted and sum("/" in paths[column] for column in defaults) == len(DEFAULT_CHANNELS):
        return Roles(time, defaults, defaults, truth)  # As from the bag itself.

    channels = []
    left_out = defaultdict(list)
    for column in paths:
        title = sheet.titles[column]
        if column in wanted:
            channels.append(column)
        elif _ROW_NUMBERS.fullmatch(title.casefold()) or _HEADER_FIELD.search(paths[column]):
            # They would tell a learner where in the file it is.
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
    sheet.warnings.extend(f"{kind} are left out: {listed(left_out[kind])}" for kind in left_out)
    return Roles(time, channels, wanted or channels, truth)


def _warn_of_mixed_frames(sheet: Sheet, paths: dict[int, str]) -> None:
    """An export of a topic that several nodes publish on, such as /tf."""
    for column, path in paths.items():
        if path.endswith("frame_id") and len(frames := set(sheet.columns[column]) - {""}) > 1:
            title = sheet.titles[column]
            sheet.warnings.append(f"its rows mix several frames under '{title}': {listed(frames)}")


def _refuse_misspelt_episode(sheet: Sheet) -> None:
    """It would make one episode of them all."""
    if sheet.find("episode") is not None:
        return
    for title in sheet.titles:
        key = column_key(title)
        if key.startswith("episode") or get_close_matches(key, ["episode"], cutoff=0.8):
            raise DataError(f"{sheet.path}: has no column 'episode'; call '{title}' so, if it is")
