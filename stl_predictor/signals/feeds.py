"""Takes samples out of messages. A feed is the channels whose values always arrive together."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from stl_predictor.signals.channels import Channel, feeds_of
from stl_predictor.signals.field_paths import field_reader, split_at_choice
from stl_predictor.signals.stamps import SECOND


class Sample(NamedTuple):
    stamp: int | None
    """None if neither the message nor the chosen entry has a header."""
    frame: str
    values: tuple[float, ...]


class Feed:
    """A whole topic, or one entry of its messages: two entries of `/tf` need not come together."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.channels = tuple(channels)
        self.name, self.topic = channels[0].feed, channels[0].topic
        choice, _ = split_at_choice(channels[0].field)
        self._entry = field_reader(choice) if choice else None
        self._fields = _fields_reader([split_at_choice(c.field)[1] for c in channels])

    def read(self, message: Any) -> Sample | None:
        """Takes an rclpy or a rosbags message. One that lacks the chosen entry gives no sample."""
        try:
            entry = message if self._entry is None else self._entry(message)
        except LookupError:
            return None
        try:
            values = tuple(map(float, self._fields(entry)))
        except LookupError:  # A list may be shorter in some messages: that is a missing value.
            values = (math.nan,) * len(self.channels)
        header: Any = getattr(message, "header", None) or getattr(entry, "header", None)
        try:
            return Sample(header.stamp.sec * SECOND + header.stamp.nanosec, header.frame_id, values)
        except AttributeError:  # There is none, or a custom type calls something else `header`.
            return Sample(None, "", values)


def make_feeds(channels: Sequence[Channel]) -> list[Feed]:
    return [Feed([c for c in channels if c.feed == name]) for name in feeds_of(channels)]


def _fields_reader(paths: Sequence[str]) -> Callable[[Any], Sequence[Any]]:
    if len(paths) > 1 and all(path and "[" not in path for path in paths):
        return attrgetter(*paths)  # The usual case, in one call.
    readers = [field_reader(path) for path in paths]
    if len(readers) == 1:
        only = readers[0]
        return lambda entry: (only(entry),)
    return lambda entry: [reader(entry) for reader in readers]
