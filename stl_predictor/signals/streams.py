"""Queues of stamped samples, one a topic or feed, in an order that survives time jumping back."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

Payload = TypeVar("Payload")

# How far one topic may run ahead of another. It bounds memory when a topic falls silent.
QUEUE_LIMIT = 10_000


class Moment(NamedTuple):
    """A time that still sorts when a bag loops: each jump back starts a new lap."""

    lap: int
    stamp: int


Entry = tuple[Moment, bool, Payload]
"""A sample's moment, whether a break precedes it, and its payload."""


class Stream(Generic[Payload]):
    """One topic's waiting samples."""

    def __init__(self) -> None:
        self.queue: deque[Entry[Payload]] = deque(maxlen=QUEUE_LIMIT)
        self.newest: Moment | None = None
        self.interrupted = False


class Streams(Generic[Payload]):
    """Accepts samples in any interleaving of the topics, and drops those that come late."""

    def __init__(self, topics: Sequence[str], gap: int) -> None:
        self.by_topic: dict[str, Stream[Payload]] = {topic: Stream() for topic in topics}
        self.dropped: Counter[str] = Counter()
        self._gap = gap
        self._front = Moment(0, 0)
        self._before_jump = 0

    def clear(self) -> None:
        """Forgets the samples and the laps, but not the counts of what was dropped."""
        for stream in self.by_topic.values():
            stream.queue.clear()
            stream.newest, stream.interrupted = None, False
        self._front, self._before_jump = Moment(0, 0), 0

    def push(self, topic: str, stamp: int, payload: Payload) -> bool:
        """Queues a sample and says whether it was accepted."""
        stream = self.by_topic[topic]
        newest = stream.newest
        moment = Moment(self._lap(newest, stamp), stamp)
        if newest is not None and moment <= newest:
            self.dropped["duplicate" if moment == newest else "late"] += 1
            return False
        if newest is not None and moment.lap > self._front.lap:
            self._before_jump = newest.stamp
        if moment.lap >= self._front.lap:
            self._front = moment
        after_break = stream.interrupted or (
            newest is not None and (moment.lap > newest.lap or stamp - newest.stamp > self._gap)
        )
        if len(stream.queue) == QUEUE_LIMIT:
            self.dropped["overflow"] += 1
        stream.queue.append((moment, after_break, payload))
        stream.newest, stream.interrupted = moment, False
        return True

    def _lap(self, newest: Moment | None, stamp: int) -> int:
        lap = 0 if newest is None else newest.lap + (stamp < newest.stamp - self._gap)
        if lap < self._front.lap:
            # A topic that was silent across the jump never sees it, and must join the others.
            distance = abs(stamp - self._front.stamp)
            if distance <= self._gap and distance < abs(stamp - self._before_jump):
                return self._front.lap
        return lap
