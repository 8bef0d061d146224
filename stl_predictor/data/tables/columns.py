"""What the titles of columns mean, in plain tables and in the exports of ROS tools."""

import re
from collections.abc import Sequence

from stl_predictor.errors import DataError, nearest
from stl_predictor.signals import Channel

_ROW_NUMBERS = re.compile(r"unnamed: ?[\d.]+|index|level_\d+|__index_level_\d+__|\.\.\.\d+|#")
_HEADER_FIELD = re.compile(r"(^|/)header/(seq|frame_id|stamp(/\w+)?)$")


def field_path(title: str) -> str:
    """One spelling for `/topic/pose/x`, `field.pose.x` and `pose.x`: slashes, none at the start."""
    return title.removeprefix("field.").replace(".", "/").lstrip("/")


def is_bookkeeping(title: str) -> bool:
    """Row numbers and message headers, which would tell a learner where in the file it is."""
    return bool(_ROW_NUMBERS.fullmatch(title.casefold()) or _HEADER_FIELD.search(field_path(title)))


def find_channel(titles: Sequence[str], channel: Channel) -> int | None:
    """By its name, or else by its topic and field, or by its field in an export of one topic."""
    paths = [field_path(title) for title in titles]
    ways = [(list(titles), channel.name), ([t.casefold() for t in titles], channel.name.casefold())]
    if channel.field:
        ways.append((paths, field_path(f"{channel.topic}/{channel.field}")))
        ways.append((paths, field_path(channel.field)))
    for spellings, wanted in ways:
        if spellings.count(wanted) == 1:
            return spellings.index(wanted)
    return None


def find_channels(titles: Sequence[str], channels: Sequence[Channel], source: object) -> list[int]:
    found = []
    for channel in channels:
        index = find_channel(titles, channel)
        if index is None:
            others = nearest(channel.name, titles)
            raise DataError(f"{source}: has no channel '{channel.name}'; the nearest are: {others}")
        found.append(index)
    return found
