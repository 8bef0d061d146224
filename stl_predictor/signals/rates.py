"""Rate channels: how fast a channel changed over the steps just past."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.signals.stamps import SECOND

_TINY = 1e-300


@dataclass(frozen=True)
class Rate:
    """The change per second over the last `span` steps. Before step 0, a channel is constant."""

    name: str
    channel: int
    span: int = 1
    relative: bool = False
    """As a share of the channel's size. For a gap, that is the inverse of the time to collision."""

    def between(self, earlier: Any, now: Any, period: int) -> Any:
        change = (now - earlier) / (self.span * (period / SECOND))
        return change / ((abs(now) + abs(earlier)) / 2 + _TINY) if self.relative else change

    def of(self, channel: Floats, period: int) -> Floats:
        """At every step of [..., steps]."""
        earlier = np.maximum(np.arange(channel.shape[-1]) - self.span, 0)
        return self.between(channel[..., earlier], channel, period)


def unused_name(name: str, taken: Collection[str]) -> str:
    """A name for a derived channel that no other channel has."""
    while name in taken:
        name += "_"
    return name


class RateTracker:
    """Appends the rates to the channels, one step at a time."""

    def __init__(self, rates: Sequence[Rate], period: int) -> None:
        self._rates, self._period = rates, period
        longest = max((rate.span for rate in rates), default=0)
        self._past: deque[list[float]] = deque(maxlen=longest + 1)

    def update(self, values: list[float]) -> list[float]:
        self._past.appendleft(values)
        row = values.copy()
        for rate in self._rates:
            earlier = self._past[min(rate.span, len(self._past) - 1)]
            row.append(rate.between(earlier[rate.channel], values[rate.channel], self._period))
        return row
