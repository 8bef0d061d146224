"""What every storage format gives."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple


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
