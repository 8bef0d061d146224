"""What every storage format gives, from a file's index or from a scan of its records."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader


class Connection(NamedTuple):
    topic: str
    message_type: str
    definition: str
    """As .msg or IDL text. Empty where the file has none."""
    encoding: str
    """`cdr`, `ros1`, or one that cannot be decoded."""
    messages: int = 0


class Contents(NamedTuple):
    connections: dict[int, Connection]
    start: int
    end: int
    """The first and the last receipt time, in nanoseconds."""
    read: Callable[[Collection[int]], Iterable[tuple[int, int, bytes]]]
    """Gives (connection, receipt time, bytes) for some connections, as they were received."""
    damaged: bool = False
    """Only the start of the file can be read."""


def from_index(reader: rosbag1.Reader | McapReader, start: int, stop: int) -> Contents:
    """For whole ROS 1 bags and mcap files, which rosbags reads."""

    def read(keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        wanted = [connection for connection in reader.connections if connection.id in keys]
        for connection, received, raw in reader.messages(wanted):
            yield connection.id, received, raw

    connections = {
        each.id: Connection(
            each.topic,
            each.msgtype,
            each.msgdef.data,
            getattr(each.ext, "serialization_format", "ros1"),
            each.msgcount,
        )
        for each in reader.connections
    }
    return Contents(connections, start, stop - 1, read)


class Message(NamedTuple):
    key: int
    received: int
    raw: bytes


Entry = Message | tuple[int, Connection] | None
"""A connection comes with its key, and None follows the last message of a whole file."""


def scan(entries: Callable[[], Iterator[Entry]]) -> Contents:
    """Needs no index. Damage ends a scan, and is an error only before the first message."""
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
