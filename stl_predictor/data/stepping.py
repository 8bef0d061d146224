"""Recorded samples to steps, through the node's own Stepper."""

from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, latest_at
from stl_predictor.data.dataset import Episode
from stl_predictor.data.samples import Samples, describe_period, in_order_of_arrival
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import Channel, feeds_of
from stl_predictor.signals.steps import MAX_STEPS, Stepper, Timing
from stl_predictor.signals.streams import QUEUE_LIMIT


class Piece(NamedTuple):
    """The steps between two breaks in the input."""

    start: int
    values: Floats
    """[channels, steps]."""
    stale: Flags
    received: int
    """The receipt time that completed the first step. It tells a looped bag's laps apart."""


def cut(
    tracks: Mapping[str, Samples], channels: Sequence[Channel], timing: Timing, source: str
) -> tuple[list[Piece], Counter[str]]:
    """Takes each feed's samples. Returns the pieces, and the dropped samples by reason."""
    if min(_covered(track, timing.gap) for track in tracks.values()) // timing.period > MAX_STEPS:
        raise DataError(
            f"{source}: has more than the limit of {MAX_STEPS:,} steps at a period of "
            f"{describe_period(timing.period)}; check its times, or lower --rate"
        )
    runs = _clean_runs(tracks, timing.gap, timing.period)
    if runs is None or not _keep_pace(tracks):
        return replay(tracks, channels, timing)
    parts = ({feed: track.select(run) for feed, track in tracks.items()} for run in runs)
    return [piece for part in parts for piece in hold(part, channels, timing)], Counter()


def _covered(track: Samples, gap: int) -> float:
    intervals = np.diff(track.stamps)
    return float(intervals[(intervals > 0) & (intervals <= gap)].sum(dtype=np.float64))


def _clean_runs(tracks: Mapping[str, Samples], gap: int, period: int) -> list[slice] | None:
    """The stretches that have no fault. None if only the Stepper can tell what becomes of them."""
    if all(_is_clean(track, gap) for track in tracks.values()):
        return [slice(None)]
    # Hours of driving: feeds that tick together, and that pause or lose the lead together.
    stamps = next(iter(tracks.values())).stamps
    together = all(np.array_equal(track.stamps, stamps) for track in tracks.values())
    if not together or any((np.diff(track.received) < 0).any() for track in tracks.values()):
        return None
    values = np.hstack([track.values for track in tracks.values()])
    present = np.flatnonzero(np.isfinite(values).all(axis=1))
    absent = (values == np.inf).all(axis=1)
    intervals = np.diff(stamps[present])
    if len(present) + absent.sum() < len(stamps) or (intervals <= 0).any():
        return None
    breaks = np.flatnonzero((intervals > gap) | (np.diff(present) > 1))
    if (intervals[breaks] < period).any():  # The Stepper sees a break only at its next step.
        return None
    runs = np.split(present, breaks + 1)
    return [slice(run[0], run[-1] + 1) for run in runs if len(run)]


def _is_clean(track: Samples, gap: int) -> bool:
    intervals = np.diff(track.stamps)
    in_order = ((intervals > 0) & (intervals <= gap)).all() and (np.diff(track.received) >= 0).all()
    return bool(len(track.stamps) and in_order and np.isfinite(track.values).all())


def _keep_pace(tracks: Mapping[str, Samples]) -> bool:
    """Whether no topic's queue in the Stepper can have overflowed."""
    for track in tracks.values():
        if len(track.stamps) < QUEUE_LIMIT:
            continue
        # Each sample must find the other topics past the one that came half a queue earlier.
        earlier, received = track.stamps[: -QUEUE_LIMIT // 2], track.received[QUEUE_LIMIT // 2 :]
        for other in tracks.values():
            newest = np.searchsorted(other.received, received) - 1
            if (newest < 0).any() or (other.stamps[newest] < earlier).any():
                return False
    return True


def hold(tracks: Mapping[str, Samples], channels: Sequence[Channel], timing: Timing) -> list[Piece]:
    """The pieces that `replay` gives for input without a fault, much faster."""
    start = max(int(track.stamps[0]) for track in tracks.values())
    end = min(int(track.stamps[-1]) for track in tracks.values())
    if end < start:
        return []
    stamps = start + timing.period * np.arange((end - start) // timing.period + 1)
    values = np.empty((len(channels), len(stamps)))
    stale = np.zeros(len(stamps), dtype=bool)
    arrivals = []
    for feed in feeds_of(channels):
        track = tracks[feed]
        held = latest_at(track.stamps, stamps)
        values[[channel.feed == feed for channel in channels]] = track.values[held].T
        stale |= stamps - track.stamps[held] > timing.timeout
        arrivals.append(int(track.received[np.searchsorted(track.stamps, start)]))
    return [Piece(start, values, stale, max(arrivals))]


def replay(
    tracks: Mapping[str, Samples], channels: Sequence[Channel], timing: Timing
) -> tuple[list[Piece], Counter[str]]:
    """Pushes the samples into the Stepper as they were received."""
    stepper = Stepper(channels, timing)
    starts: list[tuple[int, int, int]] = []
    values, stale = array("d"), bytearray()
    for feed, (stamp, received, sample) in in_order_of_arrival(tracks):
        for step in stepper.push(feed, stamp, tuple(sample)):
            if step.number == 0:
                starts.append((len(stale), step.stamp, received))
            values.extend(step.values)
            stale.append(step.stale)
    table, flags = np.array(values).reshape(-1, len(channels)), np.array(stale, dtype=bool)
    ends = [first for first, _, _ in starts[1:]] + [len(flags)]
    pieces = [
        Piece(start, table[first:end].T.copy(), flags[first:end], received)
        for (first, start, received), end in zip(starts, ends, strict=False)
    ]
    return pieces, stepper.dropped


def describe_drops(dropped: Mapping[str, int]) -> list[str]:
    reasons = ", ".join(f"{count} {reason}" for reason, count in sorted(dropped.items()) if count)
    return [f"samples were dropped: {reasons}"] if reasons else []


def named_pieces(episodes: Sequence[Episode], name: str, group: str) -> list[Episode]:
    """The pieces of one recording are a group, unless they belong to a larger one."""
    if len(episodes) == 1:
        return [replace(episodes[0], name=name, group=group)]
    return [replace(e, name=f"{name}#{n}", group=group or name) for n, e in enumerate(episodes, 1)]
