"""How the messages of each live topic are arriving: how many, how lately, and how late."""

from collections.abc import Iterable

from stl_predictor.signals.stamps import SECOND

LAG_LIMIT = SECOND
"""Stamps that are further than this from the node's clock are warned of."""


class Activity:
    def __init__(self) -> None:
        self.count = self._count_at_tick = 0
        self.silence = 0
        """The time since the latest arrival. It is measured at ticks, so arrivals cost little."""
        self.lag: int | None = None
        """The latest stamp's age on arrival. It is negative for a stamp in the future."""

    def note(self, stamp: int | None = None, received: int = 0) -> None:
        self.count += 1
        if stamp:
            self.lag = received - stamp

    def tick(self, elapsed: int) -> None:
        self.silence = 0 if self.count > self._count_at_tick else self.silence + elapsed
        self._count_at_tick = self.count


class Arrivals(dict[str, Activity]):
    def __init__(self, topics: Iterable[str]) -> None:
        super().__init__((topic, Activity()) for topic in topics)

    def tick(self, elapsed: int) -> None:
        for activity in self.values():
            activity.tick(elapsed)

    def silent(self, timeout: int) -> list[str]:
        return [topic for topic, seen in self.items() if not seen.count or seen.silence > timeout]

    def warnings(self, zero_stamped: Iterable[str]) -> list[str]:
        lags = [
            f"the stamps of {topic} are {abs(lag) / SECOND:.1f} s {side_of_clock(lag)}"
            for topic, activity in self.items()
            if (lag := activity.lag) is not None and abs(lag) > LAG_LIMIT
        ]
        zeros = sorted(zero_stamped)
        return [f"{name} has zero stamps, so the time of receipt is used" for name in zeros] + lags


def side_of_clock(lag: int) -> str:
    return f"{'behind' if lag > 0 else 'ahead of'} the node's clock"
