"""How receipt time runs against header time in one bag.

The two need not run alike: a simulator may be slow or pause, and a replay may loop.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from stl_predictor.arrays import Indices, latest_at
from stl_predictor.data.ground_truth import Held
from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.signals.stamps import SECOND

_LONGEST_JUMP = 3600 * SECOND
_READINGS_A_PACE = 10


class Timeline:
    """Converts receipt time to drive time: header time, but running on where that jumps.

    `clock` is a topic that was stamped in header time. A step back of more than `gap` is a jump.
    """

    def __init__(self, clock: Samples, gap: int) -> None:
        self.interval, self.gap = typical_interval(clock.stamps) or 0, gap
        self._received = np.maximum.accumulate(clock.received)
        self._pace = _pace(clock.stamps, self._received)
        advances = np.diff(clock.stamps)
        waited = np.clip(np.diff(self._received) * self._pace, self.interval, _LONGEST_JUMP)
        advances = np.where(advances < -gap, waited.astype(np.int64), advances)
        times = np.cumsum(np.append(clock.stamps[0], np.minimum(advances, _LONGEST_JUMP)))
        self._shifts = times - clock.stamps
        self._times = np.maximum.accumulate(times)

    def of_stamps(self, stamps: Indices, received: Indices | int) -> Indices:
        """The drive time of stamps that were current at a receipt time."""
        return stamps + self._shifts[latest_at(self._received, received)]

    def of_receipts(self, received: Indices) -> Indices:
        return _convert(received, self._received, self._times, self._pace)

    def _of_messages(self, received: Indices) -> Indices:
        """Like `of_receipts`, but a message that came with a stamped one gets that one's time.

        Messages of one tick reach a recorder in any order, and that must not move a label.
        """
        after = np.minimum(np.searchsorted(self._received, received), len(self._received) - 1)
        before = np.maximum(after - 1, 0)
        is_before = received - self._received[before] <= self._received[after] - received
        nearest = np.where(is_before, before, after)
        delay = received - self._received[nearest]
        half = (self.interval + 1) // 2
        came_with_it = np.abs(delay) * self._pace <= half
        # A pause of the simulator squeezes the messages around it, which must stay off the tick.
        distance = np.maximum(np.abs(self.of_receipts(received) - self._times[nearest]), half)
        return self._times[nearest] + np.where(came_with_it, 0, np.sign(delay) * distance)

    def held(self, track: Samples) -> Held:
        """Goes by the topic's own stamps where it has some that are on the input's clock."""
        times = self._of_messages(track.received)
        if (stamped := track.stamped).any():
            own = self.of_stamps(track.stamps[stamped], track.received[stamped])
            if np.isin(own, times).any() or abs(np.median(own - times[stamped])) <= self.gap:
                times[stamped] = own
        order = np.argsort(times, kind="stable")
        return Held(times[order], track.values[order, 0])

    def receipts_of(self, times: Indices) -> Indices:
        return _convert(times, self._times, self._received, 1 / self._pace)


def _pace(stamps: Indices, received: Indices) -> float:
    """The usual header time in a unit of receipt time."""
    stride = min(_READINGS_A_PACE, max(len(stamps) // 4, 1))
    advances, waits = np.diff(stamps[::stride]), np.diff(received[::stride])
    usable = (advances > 0) & (waits > 0)
    return float(np.median(advances[usable] / waits[usable])) if usable.any() else 1.0


def _convert(values: Indices, known: Indices, converted: Indices, slope: float) -> Indices:
    """Interpolates, and carries on past the ends. A float could not hold a date in nanoseconds."""
    between = np.interp(values - known[0], known - known[0], converted - converted[0])
    beyond = (values - np.clip(values, known[0], known[-1])) * slope
    offsets = between + np.clip(beyond, -1000 * _LONGEST_JUMP, 1000 * _LONGEST_JUMP)
    return converted[0] + np.round(offsets).astype(np.int64)


def densest(tracks: Iterable[Samples]) -> Samples:
    return max(tracks, key=lambda track: len(track.stamps))


def _skew(track: Samples, timeline: Timeline, clock: Samples) -> int:
    """How far the track's stamps are usually ahead of the clock's, at one moment of receipt."""
    shared = (track.received >= clock.received.min()) & (track.received <= clock.received.max())
    stamps, received, _ = track.select(shared)
    if not len(stamps):
        return 0
    return int(np.median(timeline.of_stamps(stamps, received) - timeline.of_receipts(received)))


def describe_skews(tracks: Mapping[str, Samples], tolerance: int) -> list[str]:
    """Warns of topics that are stamped by another clock than the one with the most messages."""
    if not tracks:
        return []
    reference = max(tracks, key=lambda name: len(tracks[name].stamps))
    clock = tracks[reference]
    others = {n: t for n, t in tracks.items() if not np.array_equal(t.stamps, clock.stamps)}
    if not others:
        return []
    timeline = Timeline(clock, 2 * tolerance)
    skews = {name: _skew(track, timeline, clock) for name, track in others.items()}
    return [
        f"{name} is stamped {abs(skew) / SECOND:.1f} s {'ahead of' if skew > 0 else 'behind'} "
        f"{reference} when they arrive together; if their clocks differ, steps pair samples that "
        "were that far apart"
        for name, skew in skews.items()
        if abs(skew) > max(tolerance, timeline.interval)
    ]
