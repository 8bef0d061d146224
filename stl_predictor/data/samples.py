"""One feed's samples as arrays, and how far apart they usually are."""

import statistics
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices, plain_rows
from stl_predictor.signals.stamps import SECOND

LATEST_SECOND = 2**32
"""No header stamp is later, and in nanoseconds twice this still fits 64 bits."""

NO_STAMP = -(2**62)
"""Stands for the stamp of a message that has no header."""

_ROUNDING = 1e-6
"""Simulators keep their time step in single precision."""
_CLOCK_DRIFT = 0.005
_FEWEST_BURSTS, _BURST_CONTRAST, _LONGEST_BURST = 3, 4, SECOND // 20


class Samples(NamedTuple):
    stamps: Indices
    received: Indices
    values: Floats
    """[samples, the feed's channels]."""

    @property
    def stamped(self) -> Flags:
        """Which samples have a stamp that is surely a time."""
        return (self.stamps != 0) & (self.stamps != NO_STAMP)

    def select(self, index: Any) -> "Samples":
        return Samples(self.stamps[index], self.received[index], self.values[index])


class SamplesBuilder:
    """Keeps samples packed, as hours of them would take ten times the memory as tuples."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._pack = struct.Struct(f"=qq{width}d").pack
        self._rows = bytearray()

    def add(self, stamp: int, received: int, values: tuple[float, ...]) -> None:
        self._rows += self._pack(stamp, received, *values)

    def build(self) -> Samples:
        rows = np.frombuffer(self._rows, dtype=np.int64).reshape(-1, 2 + self._width)
        return Samples(rows[:, 0].copy(), rows[:, 1].copy(), rows.view(np.float64)[:, 2:].copy())


def in_order_of_arrival(tracks: Mapping[str, Samples]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each sample as it was received: its track's name, and its stamp, receipt time and values."""
    names, lengths = list(tracks), [len(track.stamps) for track in tracks.values()]
    rows = [plain_rows(*track) for track in tracks.values()]
    # The running maximum keeps each track's own order, should the recorder's clock have jumped.
    arrival = np.concatenate([np.maximum.accumulate(track.received) for track in tracks.values()])
    turns = np.repeat(np.arange(len(names)), lengths)[np.argsort(arrival, kind="stable")]
    return ((names[turn], next(rows[turn])) for turn in turns.tolist())


def typical_interval(stamps: Indices) -> int | None:
    """The usual time between samples, as a whole rate where only jitter says otherwise."""
    intervals = np.diff(stamps)
    intervals = np.sort(_between_bursts(intervals[intervals > 0]))
    if not len(intervals):
        return None
    middle = intervals[(len(intervals) - 1) // 2]
    # Jitter cancels in a mean of neighbouring intervals, as it does not in their median.
    usual = intervals[np.abs(intervals - middle) < 0.6 * middle]
    mean, jitter = float(usual.mean()), float(usual.std())
    doubt = min(jitter, _CLOCK_DRIFT * mean + 3 * jitter / len(usual) ** 0.5) + _ROUNDING * mean
    # Heavy jitter leaves several whole rates in doubt, and the roundest is then the likeliest.
    rates = [step * round(SECOND / mean / step) for step in (10, 5, 1)]
    wholes = [*(SECOND / rate for rate in rates if rate), SECOND * max(round(mean / SECOND), 1)]
    return round(next((whole for whole in wholes if abs(whole - mean) <= doubt), mean))


def _between_bursts(intervals: Indices) -> Indices:
    """Where samples come in brief bursts, the time from each burst to the next."""
    if not len(intervals):
        return intervals
    lower_quartile = np.sort(intervals)[len(intervals) // 4]
    pauses = np.flatnonzero(intervals / _BURST_CONTRAST > lower_quartile)
    if len(pauses) < _FEWEST_BURSTS:
        return intervals
    spacings = np.diff(np.cumsum(intervals)[pauses])
    length = np.median(spacings - intervals[pauses[1:]])
    is_brief = length <= min(_LONGEST_BURST, np.median(spacings) / _BURST_CONTRAST)
    # A few dropouts in a row are not how the rest came.
    are_usual = np.median(np.diff(pauses)) * len(pauses) >= len(intervals) / 2
    return spacings if is_brief and are_usual else intervals


def common_interval(intervals: Sequence[int | None]) -> int | None:
    known = [interval for interval in intervals if interval is not None]
    return statistics.median_high(known) if known else None


def describe_period(period: int) -> str:
    return f"{period / SECOND:g} s ({SECOND / period:.4g} Hz)"
