"""The episodes of a table or an array file, and how they become steps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.dataset import Episode
from stl_predictor.data.samples import Samples, describe_period
from stl_predictor.data.stepping import Timing, cut, describe_drops, piece_names
from stl_predictor.errors import DataError, nearest
from stl_predictor.signals import DEFAULT_CHANNELS, Channel

_ROUNDED_TIME = 0.05
"""Times within this share of a period of an even grid were rounded when they were saved."""


class Series(NamedTuple):
    episode: Episode
    """Its values are the samples as stored, and may hold NaN."""
    stamps: NDArray[np.int64] | None
    """None where the file gives no times: each sample is then a step."""


@dataclass(frozen=True)
class SeriesFile:
    path: Path
    names: tuple[str, ...]
    series: list[Series]
    interval: int | None
    named: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[Channel, ...]:
        if sorted(map(str.casefold, self.names)) == sorted(c.name for c in DEFAULT_CHANNELS):
            return DEFAULT_CHANNELS
        return tuple(map(Channel, self.names))


def series_episodes(
    file: SeriesFile, channels: Sequence[Channel], timing: Timing
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings."""
    rows, warnings = _rows_of(file, [channel.name for channel in channels])
    if file.interval and abs(file.interval - timing.period) > timing.period / 1000:
        warnings.append(
            f"its samples are {describe_period(file.interval)} apart; "
            f"each step of {describe_period(timing.period)} holds the latest one"
        )
    episodes, unusable = [], []
    dropped: Counter[str] = Counter()
    topicless = [Channel(channel.name) for channel in channels]
    for stored, stamps in file.series:
        episode = replace(stored, values=stored.values[rows])
        grid = episode.start + timing.period * np.arange(episode.steps)
        if stamps is None or np.abs(stamps - grid).max() <= _ROUNDED_TIME * timing.period:
            stamps = grid
        finite = np.isfinite(episode.values)
        if stamps is grid and finite.all():
            episodes.append(episode)
            continue
        source = f"{file.path}: episode {episode.name}"
        if not finite.all(axis=0).any():
            worst = channels[finite.sum(axis=1).argmin()].name
            raise DataError(f"{source}: has no sample without NaN or infinity; see '{worst}'")
        if not finite.all():
            unusable.append(episode.name)
        track = Samples(stamps, stamps, np.where(finite, episode.values, np.nan).T)
        pieces, drops = cut({"": track}, topicless, timing, source)
        dropped += drops
        if len(pieces) > 1:
            warnings.append(f"gaps in time cut episode {episode.name} into {len(pieces)}")
        group = episode.group or (episode.name if len(pieces) > 1 else "")
        for piece, name in zip(pieces, piece_names(episode.name, len(pieces)), strict=True):
            stale = piece.stale
            if episode.stale is not None:
                times = piece.start + timing.period * np.arange(len(stale))
                stale = stale | episode.stale[np.searchsorted(stamps, times, side="right") - 1]
            flags = stale if stale.any() else None
            episodes.append(Episode(name, piece.values, episode.label, group, piece.start, flags))
    if unusable:
        warnings.append(
            f"samples with an empty, NaN or infinite value were dropped, and the one before is "
            f"held: {dropped.pop('not finite')}, the first in episode {unusable[0]}"
        )
    return episodes, [*file.warnings, *warnings, *describe_drops(dropped)]


def _rows_of(file: SeriesFile, wanted: list[str]) -> tuple[list[int], list[str]]:
    if not file.named and len(wanted) == len(file.names) and set(wanted) != set(file.names):
        warning = f"its channels have no names; they are taken as {', '.join(wanted)}"
        return list(range(len(wanted))), [warning]
    rows = []
    for name in wanted:
        matches = [i for i, stored in enumerate(file.names) if stored == name] or [
            i for i, stored in enumerate(file.names) if stored.casefold() == name.casefold()
        ]
        if len(matches) != 1:
            others = nearest(name, file.names)
            raise DataError(f"{file.path}: has no channel '{name}'; the nearest are: {others}")
        rows += matches
    return rows, []
