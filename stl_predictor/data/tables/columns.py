"""What the titles of columns mean, in plain tables and in the exports of ROS tools."""

import re
from collections.abc import Sequence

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


def found_channels(titles: Sequence[str], channels: Sequence[Channel]) -> list[int]:
    """The places of those that are there."""
    places = (find_channel(titles, channel) for channel in channels)
    return [place for place in places if place is not None]
