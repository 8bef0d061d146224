"""What every storage format gives."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Connection(NamedTuple):
    topic: str
    message_type: str
    definition: str
    """As .msg or IDL text. Empty where the file has none."""
    encoding: str
    """`cdr`, `ros1`, or one that cannot be decoded."""
    messages: int


class Contents(NamedTuple):
    connections: dict[int, Connection]
    start: int
    end: int
    """The first and the last receipt time, in nanoseconds."""
    read: Callable[[Collection[int]], Iterable[tuple[int, int, bytes]]]
    """Gives (connection, receipt time, bytes) for some connections, as they were received."""
    damaged: bool = False
    """Only the start of the file can be read."""


class Tally:
    """What an index would have said, gathered while a file is scanned."""

    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()
        self.start, self.end = 2**63, 0
        self.whole = False

    def add(self, connection: int, received: int) -> None:
        self.counts[connection] += 1
        self.start, self.end = min(self.start, received), max(self.end, received)


@contextmanager
def scanning() -> Iterator[Tally]:
    """Damage ends a scan. It is an error only before the first message."""
    tally = Tally()
    try:
        yield tally
    except Exception:  # Each decompressor has errors of its own.
        if not tally.counts:
            raise
    if not (tally.whole or tally.counts):
        raise ValueError("it is cut short before its first message")
