"""Uneven or incomplete samples to steps, by the rule for a bag's topics."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.data.stepping import Piece, Timing, cut
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Stepper


class Held(NamedTuple):
    pieces: list[Piece]
    dropped: Counter[str]
    on_change: list[str]
    """The columns whose values never go stale."""


def table_interval(stamps: Indices, filled: Flags) -> int | None:
    """That of the rows if a column fills them all, or else, as for a bag, of the slowest column."""
    in_use = filled.any(axis=0)
    if in_use.sum() < 3:  # Too few to tell a hole from the interval.
        return typical_interval(stamps)
    if filled[:, in_use].all(axis=1).any():
        return typical_interval(stamps[in_use])
    intervals = list(filter(None, (typical_interval(stamps[row]) for row in filled)))
    regular = [interval for interval in intervals if interval < SECOND]
    return max(regular, default=min(intervals, default=None))


def hold_columns(
    stamps: Indices,
    values: Floats,
    names: Sequence[str],
    timing: Timing,
    source: str,
    no_lead: Flags,
) -> Held:
    """Each column holds its own last finite value. `values` is [columns, rows].

    The rows that `no_lead` marks end an episode, as such messages do in a bag.
    """
    filled = np.isfinite(values)
    if not filled.any(axis=1).all():
        worst = names[filled.sum(axis=1).argmin()]
        raise DataError(f"{source}: has no sample without NaN or infinity; see '{worst}'")
    timeout = Stepper([Channel(name) for name in names], *timing).timeout
    rare = np.array([_is_rare(stamps[row], timeout) for row in filled])
    if rare.all():
        rare[:] = False
    values = values.copy()
    for column in np.flatnonzero(rare).tolist():
        values[column] = latest(stamps[filled[column]], values[column, filled[column]], stamps)
    filled = np.isfinite(values)

    # Columns that fill the same rows came in the same messages.
    topics: dict[bytes, list[int]] = defaultdict(list)
    for column, row in enumerate(filled):
        topics[row.tobytes()].append(column)
    tracks: dict[str, Samples] = {}
    topic_of: dict[int, str] = {}
    for columns in topics.values():
        topic = str(columns[0])
        sent = filled[columns[0]] | (no_lead & (values[columns[0]] == np.inf))
        tracks[topic] = Samples(stamps, stamps, values[columns].T).select(sent)
        topic_of |= dict.fromkeys(columns, topic)
    channels = [Channel(name, topic=topic_of[column]) for column, name in enumerate(names)]
    pieces, dropped = cut(tracks, channels, timing, source)
    if not pieces:
        raise DataError(f"{source}: its columns never have values at the same time")
    return Held(pieces, dropped, list(compress(names, rare)))


def _is_rare(stamps: Indices, timeout: int) -> bool:
    return len(stamps) < 2 or bool(np.median(np.diff(stamps)) > timeout)


def latest(stamps: Indices, values: Floats, at: Indices) -> Floats:
    """The last value at or before each time, and NaN before the first."""
    return np.concatenate([[np.nan], values])[np.searchsorted(stamps, at, side="right")]
