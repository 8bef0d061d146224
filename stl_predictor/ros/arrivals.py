"""Live messages on arrival: their place in header time, and how each topic is doing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stl_predictor.signals.stamps import HeaderClock, header_stamp

ZERO_STAMP_PATIENCE = 10
"""How many zero stamps in a row show that a publisher does not stamp its messages."""


class Silence:
    """How long ago something last happened, measured at ticks so that events cost nothing."""

    def __init__(self) -> None:
        self.broken = False
        self.length = 0

    def tick(self, elapsed: int) -> None:
        self.length = 0 if self.broken else self.length + elapsed
        self.broken = False


@dataclass
class Topic:
    count: int = 0
    silence: Silence = field(default_factory=Silence)
    unstamped: bool = False
    zero_stamped: list[tuple[int, Any]] = field(default_factory=list)
    """Messages held back, with their times of receipt, until it is known what their 0 means."""


class Intake:
    """Stamps messages as the bag reader does, though it cannot look ahead.

    A stamp of 0 is the first moment of a simulation if a stamp within `gap` of it follows, a
    publisher that had no clock yet if a later one follows, and no stamp at all if none does.
    """

    def __init__(self, has_header: Mapping[str, bool], gap: int) -> None:
        self.topics = {name: Topic() for name in has_header}
        self.dropped: Counter[str] = Counter()
        self._with_header = [self.topics[name] for name, has in has_header.items() if has]
        self._clock = HeaderClock(expect_headers=bool(self._with_header))
        self._gap = gap

    @property
    def problems(self) -> list[str]:
        return [
            f"{name} has zero stamps, so the time of receipt is used"
            for name, topic in self.topics.items()
            if topic.unstamped
        ]

    def tick(self, elapsed: int) -> None:
        for topic in self.topics.values():
            topic.silence.tick(elapsed)

    def silent(self, timeout: int) -> list[str]:
        return [
            name
            for name, topic in self.topics.items()
            if not topic.count or topic.silence.length > timeout
        ]

    def take(self, name: str, message: Any, received: int) -> list[tuple[int, Any]]:
        """Returns the topic's messages that can now be placed, each after its time."""
        topic = self.topics[name]
        topic.count += 1
        topic.silence.broken = True
        stamp = header_stamp(message)
        if stamp is None:
            return self._by_receipt([(received, message)])
        if stamp == 0:
            return self._take_zero(topic, message, received)
        self._clock.place(stamp, received)
        held, topic.zero_stamped, topic.unstamped = topic.zero_stamped, [], False
        if stamp <= self._gap:
            return [*((0, earlier) for _, earlier in held), (stamp, message)]
        if held:
            self.dropped["zero stamp"] += len(held)
        return [(stamp, message)]

    def _take_zero(self, topic: Topic, message: Any, received: int) -> list[tuple[int, Any]]:
        topic.zero_stamped.append((received, message))
        if not topic.unstamped:
            if len(topic.zero_stamped) < ZERO_STAMP_PATIENCE:
                return []
            topic.unstamped = True
            if all(other.unstamped or other.zero_stamped for other in self._with_header):
                self._clock = HeaderClock(expect_headers=False)
        held, topic.zero_stamped = topic.zero_stamped, []
        return self._by_receipt(held)

    def _by_receipt(self, arrivals: list[tuple[int, Any]]) -> list[tuple[int, Any]]:
        placed = [(self._clock.place(None, received), message) for received, message in arrivals]
        return [(stamp, message) for stamp, message in placed if stamp is not None]
