"""How the messages of each live topic are arriving: how many, how lately, and how late."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from stl_predictor.signals.stamps import SECOND

LAG_LIMIT = SECOND
"""Stamps that are further than this from the node's clock are warned of."""


class Silence:
    """How long ago something last happened, measured at ticks so that events cost nothing."""

    def __init__(self) -> None:
        self.broken = False
        self.length = 0

    def tick(self, elapsed: int) -> None:
        self.length = 0 if self.broken else self.length + elapsed
        self.broken = False


@dataclass
class Activity:
    count: int = 0
    silence: Silence = field(default_factory=Silence)
    lag: int | None = None
    """The latest stamp's age on arrival. It is negative for a stamp in the future."""

    def note(self, stamp: int | None, received: int) -> None:
        self.count += 1
        self.silence.broken = True
        if stamp:
            self.lag = received - stamp

    def is_silent(self, timeout: int) -> bool:
        return not self.count or self.silence.length > timeout


class Arrivals:
    def __init__(self, topics: Iterable[str]) -> None:
        self.by_topic = {topic: Activity() for topic in topics}

    @property
    def warnings(self) -> list[str]:
        return [
            f"the stamps of {topic} are {abs(lag) / SECOND:.1f} s {side_of_clock(lag)}"
            for topic, activity in self.by_topic.items()
            if (lag := activity.lag) is not None and abs(lag) > LAG_LIMIT
        ]

    def tick(self, elapsed: int) -> None:
        for activity in self.by_topic.values():
            activity.silence.tick(elapsed)

    def silent(self, timeout: int) -> list[str]:
        return [topic for topic, activity in self.by_topic.items() if activity.is_silent(timeout)]


def side_of_clock(lag: int) -> str:
    return f"{'behind' if lag > 0 else 'ahead of'} the node's clock"


def zero_stamp_warnings(names: Iterable[str]) -> list[str]:
    return [f"{name} has zero stamps, so the time of receipt is used" for name in sorted(names)]
