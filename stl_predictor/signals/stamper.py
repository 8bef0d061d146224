"""Gives each message its place in header time, by one rule for bags and for live input."""

import math
import statistics
from collections import Counter, deque
from collections.abc import Iterable
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from stl_predictor.signals.streams import QUEUE_LIMIT

Payload = TypeVar("Payload")

ZERO_STAMP_PATIENCE = 10
"""How many zero stamps in a row show that a publisher does not stamp its messages."""

_READINGS_KEPT = 10

Placed = tuple[str, int, Payload]
"""A feed, a time in nanoseconds, and what arrived."""


class _Reading(NamedTuple):
    """The two clocks at one moment."""

    received: int
    stamp: int


class Stamper(Generic[Payload]):
    """A stamp of 0 is the first moment of a simulation if a stamp within `gap` of it follows, a
    publisher that had no clock yet if a later one follows, and no stamp at all if none does.

    What has no stamp is placed among the stamps of one other feed, at the pace that those keep,
    since a simulator may run slowly or pause. Only if no feed has stamps is receipt time used.
    What has waited for a stamp for over `max_wait` is dropped.
    """

    def __init__(
        self,
        feeds: Iterable[str],
        gap: int,
        patience: int = ZERO_STAMP_PATIENCE,
        max_wait: float = math.inf,
    ) -> None:
        self.dropped: Counter[str] = Counter()
        self.zero_stamped: set[str] = set()
        """The feeds whose stamps are taken to be unset."""
        self._gap, self._patience, self._max_wait = gap, patience, max_wait
        self._zeros: dict[str, list[tuple[int, Payload]]] = {feed: [] for feed in feeds}
        self._unstamped: set[str] = set()
        self._waiting: deque[tuple[str, int, Payload]] = deque(maxlen=QUEUE_LIMIT)
        self._reference: str | None = None
        self._readings: deque[_Reading] = deque(maxlen=_READINGS_KEPT)
        self._latest: dict[str, int] = {}

    def place(
        self, feed: str, stamp: int | None, received: int, payload: Payload
    ) -> list[Placed[Payload]]:
        """Returns all that can now be placed, which may include what other feeds sent earlier."""
        if stamp is None:
            return self._without_stamp(feed, [(received, payload)])
        zeros = self._zeros[feed]
        if stamp == 0:
            zeros.append((received, payload))
            if len(zeros) < self._patience and feed not in self.zero_stamped:
                return []
            self.zero_stamped.add(feed)
            self._zeros[feed] = []
            return self._without_stamp(feed, zeros)
        placed = []
        if zeros and stamp <= self._gap:
            for earlier, held in zeros:
                placed += self._with_stamp(feed, _Reading(earlier, 0), held)
        elif zeros:
            self.dropped["zero stamp"] += len(zeros)
        zeros.clear()
        return placed + self._with_stamp(feed, _Reading(received, stamp), payload)

    def _with_stamp(self, feed: str, now: _Reading, payload: Payload) -> list[Placed[Payload]]:
        if feed in self._unstamped:
            self._unstamped.remove(feed)
            self.zero_stamped.discard(feed)
        if self._reference not in (None, feed):
            return [(feed, now.stamp, payload)]
        self._reference = feed
        placed = self._catch_up(now) if self._waiting else []
        if not self._readings or now.stamp != self._readings[-1].stamp:
            self._readings.append(now)
        return [*placed, (feed, now.stamp, payload)]

    def _without_stamp(
        self, feed: str, arrivals: list[tuple[int, Payload]]
    ) -> list[Placed[Payload]]:
        self._unstamped.add(feed)
        if feed == self._reference:
            self._reference = None
            self._readings.clear()
        self._waiting.extend((feed, received, payload) for received, payload in arrivals)
        if len(self._unstamped) == len(self._zeros):
            placed = list(self._waiting)
            self._waiting.clear()
            return placed
        while arrivals[-1][0] - self._waiting[0][1] > self._max_wait:
            self._waiting.popleft()
            self.dropped["zero stamp"] += 1
        placed = []
        while self._waiting and (stamp := self._projected(self._waiting[0][1])) is not None:
            name, _, payload = self._waiting.popleft()
            placed.append(self._in_order(name, stamp, payload))
        return placed

    def _projected(self, received: int) -> int | None:
        """None if the next stamp is overdue: only that stamp can tell whether time has passed."""
        if self._readings and received == self._readings[-1].received:
            return self._readings[-1].stamp
        if len(self._readings) < 2:
            return None
        moves = list(pairwise(self._readings))
        usual_wait = statistics.median_low(b.received - a.received for a, b in moves)
        usual_advance = statistics.median_low(b.stamp - a.stamp for a, b in moves)
        last = self._readings[-1]
        if not 0 <= received - last.received < usual_wait or usual_advance <= 0:
            return None
        return last.stamp + (received - last.received) * usual_advance // usual_wait

    def _catch_up(self, now: _Reading) -> list[Placed[Payload]]:
        """Places what has waited between the last stamp and this one. Before the first is lost."""
        last = self._readings[-1] if self._readings else now
        placed = []
        for feed, received, payload in self._waiting:
            if received >= now.received:
                placed.append(self._in_order(feed, now.stamp, payload))
            elif received >= last.received and now.stamp > last.stamp:
                advance = (received - last.received) * (now.stamp - last.stamp)
                stamp = last.stamp + advance // (now.received - last.received)
                placed.append(self._in_order(feed, stamp, payload))
        self._waiting.clear()
        return placed

    def _in_order(self, feed: str, stamp: int, payload: Payload) -> Placed[Payload]:
        """An estimate that ran a little ahead must not make the next message look late."""
        latest = self._latest.get(feed)
        if latest is not None and latest - self._gap < stamp <= latest:
            stamp = latest + 1
        self._latest[feed] = stamp
        return feed, stamp, payload
