"""Header stamps of 0, from a publisher that sets none or that has not yet heard `/clock`."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from stl_predictor.data.options import ReadOptions
from stl_predictor.signals.stamps import header_stamp
from stl_predictor.signals.steps import default_timeout

Received = tuple[str, int, Any]
Stamped = tuple[str, int, Any, int | None]
"""Topic, receipt time, message, and its stamp if it has one."""


class ZeroStamps:
    """Watches one pass over a bag, and can then mend a second one.

    As in the node, a 0 is a simulation's first moment only if the next stamp is within the gap.
    """

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._waiting: Counter[str] = Counter()
        self._next_stamps: dict[str, list[int]] = defaultdict(list)
        self._first_stamps: dict[str, list[int]] = defaultdict(list)

    def watch(self, messages: Iterable[Received], topics: Collection[str]) -> Iterator[Stamped]:
        for topic, received, message in messages:
            stamp = header_stamp(message)
            if stamp:
                if topic in self._waiting:
                    self._next_stamps[topic] += [stamp] * self._waiting.pop(topic)
                if len(first := self._first_stamps[topic]) < 2:
                    first.append(stamp)
            elif stamp == 0 and topic in topics:
                self._waiting[topic] += 1
            yield topic, received, message, stamp

    @property
    def unstamped(self) -> set[str]:
        return self._waiting.keys() - self._first_stamps.keys()

    @property
    def warnings(self) -> list[str]:
        return [
            f"the stamps of {topic} are all 0, so its receive time is used"
            for topic in sorted(self.unstamped)
        ] + [
            f"messages of {topic} stamped 0 were dropped: {kept.count(False)}"
            for topic in sorted(self._first_stamps)
            if not all(kept := self._kept(topic))
        ]

    def mend(self, messages: Iterable[Received]) -> Iterator[Stamped]:
        unstamped = self.unstamped
        kept = {topic: iter(self._kept(topic)) for topic in self._first_stamps}
        for topic, received, message in messages:
            stamp = None if topic in unstamped else header_stamp(message)
            if stamp != 0 or topic not in kept or next(kept[topic], True):
                yield topic, received, message, stamp

    def _kept(self, topic: str) -> list[bool]:
        """For each of the topic's zeros, whether it is a real time."""
        options, first = self._options, self._first_stamps[topic]
        period = options.period or first[-1] - first[0]
        gap = options.gap or 2 * (options.timeout or default_timeout(period))
        return [stamp <= gap for stamp in self._next_stamps[topic]] + [False] * self._waiting[topic]
