"""From the series of a table or an array file to episodes of steps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import LabelRow
from stl_predictor.data.samples import describe_period
from stl_predictor.data.stepping import Piece, Timing, describe_drops, piece_names
from stl_predictor.data.tables.labelling import part_of, with_label
from stl_predictor.data.tables.resampling import hold_columns, latest
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND

_ROUNDED_TIME = 0.05
"""Times within this share of a period of an even grid were rounded when they were saved."""


@dataclass
class _Faults:
    """Of a whole file, so that each kind is warned of once."""

    warnings: list[str]
    dropped: Counter[str] = field(default_factory=Counter)
    holes: Counter[str] = field(default_factory=Counter)
    """Rows with a hole, by episode."""

    def describe(self) -> list[str]:
        lines = [*dict.fromkeys(self.warnings), *describe_drops(self.dropped)]
        if self.holes:
            lines.append(
                "samples have an empty, NaN or infinite value, and the one before is held: "
                f"{self.holes.total()}, the first in episode {next(iter(self.holes))}"
            )
        return lines


def series_episodes(
    file: SeriesFile,
    channels: Sequence[Channel],
    timing: Timing,
    name: str = "",
    label_rows: Sequence[LabelRow] = (),
    prefixed: bool = False,
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings.

    `name` is the file's. It names a file that is one episode, and if `prefixed` it also goes before
    the names of a file's own episodes. `label_rows` are the label table's for this file.
    """
    rows, warnings = file.rows_of(channels)
    faults = _Faults([*file.warnings, *warnings])
    if file.interval and abs(file.interval - timing.period) > timing.period / 1000:
        faults.warnings.append(
            f"its samples are {describe_period(file.interval)} apart; "
            f"each step of {describe_period(timing.period)} holds the latest one"
        )
    episodes = []
    for stored in file.series:
        own_name = stored.episode.name or name or file.path.stem
        if stored.episode.name and label_rows:
            raise DataError(
                f"{label_rows[0].where}: {file.path} has episodes of its own, "
                "so it must hold their labels too"
            )
        chosen = replace(stored.episode, name=own_name, values=stored.episode.values[rows])
        series = stored._replace(episode=chosen)
        found = []
        for row in label_rows or (None,):
            pieces = _steps(part_of(series, row), channels, timing, file, faults)
            found += [with_label(e, series, row, timing.period, len(pieces)) for e in pieces]
        group = chosen.group or (own_name if len(found) > 1 else "")
        prefix = f"{name}/" if prefixed and stored.episode.name else ""
        for episode, piece_name in zip(found, piece_names(own_name, len(found)), strict=True):
            episodes.append(replace(episode, name=prefix + piece_name, group=group))
    return episodes, faults.describe()


def _steps(
    series: Series, channels: Sequence[Channel], timing: Timing, file: SeriesFile, faults: _Faults
) -> list[Episode]:
    episode, stamps = series.episode, series.stamps
    grid = episode.start + timing.period * np.arange(episode.steps)
    if stamps is None or np.abs(stamps - grid).max() <= _ROUNDED_TIME * timing.period:
        stamps = grid
    complete = np.isfinite(episode.values).all(axis=0)
    if stamps is grid and complete.all():
        return [episode]
    values, is_table = episode.values, series.received is not None
    if not is_table and complete.any():  # An array's sample is good or bad as a whole.
        values = np.where(complete, values, np.nan)
    no_lead = _no_lead(values) & file.is_one_recording
    complete |= no_lead
    # Where most rows have holes, each row is a message and they are no fault.
    if not complete.all() and (not is_table or complete.mean() > 0.5):
        faults.holes[episode.name] += int((~complete).sum())
    names = [channel.name for channel in channels]
    source = f"{file.path}: episode {episode.name}"
    held = hold_columns(stamps, values, names, timing, source, no_lead)
    faults.dropped += held.dropped
    if held.on_change:
        listed = ", ".join(held.on_change)
        faults.warnings.append(f"rarely filled columns are held for any length of time: {listed}")
    if len(held.pieces) > 1:
        faults.warnings.append(f"gaps in time cut episode {episode.name} into {len(held.pieces)}")
    last = held.pieces[-1]
    lost = (
        held.pieces[0].start - stamps[0] + stamps[-1] - last.start - timing.period * len(last.stale)
    )
    if lost > max(SECOND, timing.period):
        faults.warnings.append(
            f"{lost / SECOND:.3g} s at the ends of episode {episode.name} are left out, "
            "as not every channel has values there"
        )
    return [_episode_of(piece, episode, stamps, timing.period) for piece in held.pieces]


def _no_lead(values: Floats) -> Flags:
    """The rows that hold +inf and no number, which is how REP 117 says that nothing is there."""
    return np.logical_and((values == np.inf).any(axis=0), ~np.isfinite(values).any(axis=0))


def _episode_of(piece: Piece, stored: Episode, stamps: Indices, period: int) -> Episode:
    stale = piece.stale
    if stored.stale is not None:
        times = piece.start + period * np.arange(len(stale))
        stale = stale | (latest(stamps, stored.stale.astype(np.float64), times) > 0)
    flags = stale if stale.any() else None
    return replace(stored, values=piece.values, start=piece.start, stale=flags)
