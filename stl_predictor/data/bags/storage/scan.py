"""ROS 1 bags and mcap files with no usable index, read record by record."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import NamedTuple

from stl_predictor.data.bags.storage.contents import Connection, Contents


class Message(NamedTuple):
    key: int
    received: int
    raw: bytes


Entry = Message | tuple[int, Connection] | None
"""A connection comes with its key, and None follows the last message of a whole file."""


def scan(entries: Callable[[], Iterator[Entry]]) -> Contents:
    """Damage ends a scan. It is an error only before the first message."""
    described: dict[int, Connection] = {}
    counts: Counter[int] = Counter()
    start, end, is_whole = 2**63, 0, False
    try:
        for entry in entries():
            if entry is None:
                is_whole = True
                break
            if isinstance(entry, Message):
                counts[entry.key] += 1
                start, end = min(start, entry.received), max(end, entry.received)
            else:
                described.setdefault(*entry)
    except Exception:  # Each decompressor has errors of its own.
        if not counts:
            raise
    if not (is_whole or counts):
        raise ValueError("it is cut short before its first message")

    def read(keys: Collection[int]) -> Iterator[Message]:
        messages = (entry for entry in entries() if isinstance(entry, Message))
        return (message for message in islice(messages, counts.total()) if message.key in keys)

    connections = {key: each._replace(messages=counts[key]) for key, each in described.items()}
    return Contents(connections, start, end, read, damaged=not is_whole)
