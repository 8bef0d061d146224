"""Turns stamped samples into evenly spaced steps, and cuts the steps into episodes."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from stl_predictor.signals.channels import Channel, feeds_of
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import Entry, Moment, Streams

MAX_STEPS = 10_000_000
"""The longest episode that is read into memory: more than a day at 100 Hz."""
MUCH_SLOWER = 1.5
"""Samples that are more than this many periods apart are warned of, as steps repeat them."""


class Step(NamedTuple):
    number: int
    """Counts from 0 in each episode, so 0 marks a new one."""
    stamp: int
    values: tuple[float, ...]
    stale: bool
    """Some value is held from a sample older than the timeout."""


class Timing(NamedTuple):
    """In nanoseconds. Input is stale after `timeout`, and a pause over `gap` ends an episode."""

    period: int
    timeout: int
    gap: int

    @classmethod
    def of(cls, period: int, timeout: int | None = None, gap: int | None = None) -> "Timing":
        timeout = timeout or max(SECOND // 2, 5 * period)
        return cls(period, timeout, gap or 2 * timeout)


class Stepper:
    """Step k holds each feed's latest sample at or before t0 + k * period.

    A step is given out once every feed has reached its time, so the steps do not depend on how
    the feeds interleave.
    """

    def __init__(self, channels: Sequence[Channel], timing: Timing) -> None:
        self.period, self.timeout, self.gap = timing
        feeds = feeds_of(channels)
        by_feed = sorted(range(len(channels)), key=lambda i: feeds.index(channels[i].feed))
        self._order = [by_feed.index(i) for i in range(len(channels))]
        self._streams: Streams[tuple[float, ...]] = Streams(feeds, self.gap)
        self.dropped = self._streams.dropped
        """How many samples were not used, by reason."""
        self._queues = [stream.queue for stream in self._streams.by_topic.values()]
        self._next: Moment | None = None
        self._number = 0

    def reset(self) -> None:
        """Starts a new episode with the next samples."""
        self._streams.clear()
        self._next = None

    def push(self, feed: str, stamp: int, values: tuple[float, ...]) -> list[Step]:
        """Takes a feed's values, in the channels' order, and returns the steps they complete.

        Values that are all +inf mean that nothing is there, as in REP 117, and end the episode.
        """
        if not all(map(math.isfinite, values)):
            if all(value == math.inf for value in values):
                self._streams.by_topic[feed].interrupted = True
            else:
                self.dropped["not finite"] += 1
            return []
        if not self._streams.push(feed, stamp, values):
            return []
        steps = []
        while (now := self._ready()) is not None:
            held = [queue[0] for queue in self._queues]
            flat = [value for _, _, sample in held for value in sample]
            stale = now.stamp - min(held)[0].stamp > self.timeout
            in_order = tuple([flat[i] for i in self._order])
            steps.append(Step(self._number, now.stamp, in_order, stale))
            self._next = Moment(now.lap, now.stamp + self.period)
            self._number += 1
        return steps

    def _ready(self) -> Moment | None:
        """Brings each queue's head to the next step, and returns its time if it is complete."""
        while all(self._queues):
            if self._next is None:
                self._next, self._number = max(queue[0][0] for queue in self._queues), 0
            now = self._next
            for queue in self._queues:
                if queue[-1][0] < now:
                    return None
            # Nothing is discarded yet: after a break, the next episode may start before `now`.
            passed = [(queue, *_passed(queue, now)) for queue in self._queues]
            broken = [entry for entry in passed if entry[2]]
            for queue, count, _broken in broken or passed:
                for _ in range(count):
                    queue.popleft()
            if not broken:
                return now
            self._next = None
        return None


def _passed(queue: deque[Entry[tuple[float, ...]]], now: Moment) -> tuple[int, bool]:
    """How many samples are of no more use at `now`, and whether a break lies on the way there."""
    if queue[0][0] > now:  # The sample that this step needs overflowed.
        return 0, True
    held = 0
    while queue[held][0] < now:
        moment, after_break, _ = queue[held + 1]
        if after_break:
            return held + 1, True
        if moment > now:
            break
        held += 1
    return held, False
