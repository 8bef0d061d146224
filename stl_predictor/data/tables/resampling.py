"""Uneven or incomplete samples to steps, by the rule for a bag's topics."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.ground_truth import Held
from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.data.stepping import Piece, cut, describe_drops
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing

_ROUNDED_TIME = 0.05
"""Times within this share of a period of an even grid were rounded when they were saved."""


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


class Resampler:
    """Takes all the series of a file, so that each kind of fault is warned of once."""

    def __init__(self, file: SeriesFile, channels: Sequence[Channel], timing: Timing) -> None:
        self._file, self._timing = file, timing
        self._names = [channel.name for channel in channels]
        self._warnings: list[str] = []
        self._dropped: Counter[str] = Counter()
        self._holes: Counter[str] = Counter()
        """Rows with a hole, by episode."""

    @property
    def warnings(self) -> list[str]:
        lines = [*self._warnings, *describe_drops(self._dropped)]
        if self._holes:
            lines.append(
                "samples have an empty, NaN or infinite value, and the one before is held: "
                f"{self._holes.total()}, the first in episode {next(iter(self._holes))}"
            )
        return lines

    def steps(self, series: Series) -> list[Episode]:
        episode, stamps, period = series.episode, series.stamps, self._timing.period
        grid = episode.start + period * np.arange(episode.steps)
        if stamps is None or np.abs(stamps - grid).max() <= _ROUNDED_TIME * period:
            stamps = grid
        complete = np.isfinite(episode.values).all(axis=0)
        if stamps is grid and complete.all():
            return [episode]
        values, is_table = episode.values, series.received is not None
        if not is_table and complete.any():  # An array's sample is good or bad as a whole.
            values = np.where(complete, values, np.nan)
        # +inf and no number is how REP 117 says that nothing is there.
        is_void = (values == np.inf).any(axis=0) & ~np.isfinite(values).any(axis=0)
        no_lead = is_void & self._file.is_one_recording
        complete |= no_lead
        # Where most rows have holes, each row is a message and they are no fault.
        if not complete.all() and (not is_table or complete.mean() > 0.5):
            self._holes[episode.name] += int((~complete).sum())
        pieces = self._pieces(stamps, values, no_lead, f"{self._file.path}: episode {episode.name}")
        if len(pieces) > 1:
            self._warnings.append(f"gaps in time cut episode {episode.name} into {len(pieces)}")
        end = pieces[-1].start + period * len(pieces[-1].stale)
        if (lost := pieces[0].start - stamps[0] + stamps[-1] - end) > max(SECOND, period):
            self._warnings.append(
                f"{lost / SECOND:.3g} s at the ends of episode {episode.name} are left out, "
                "as not every channel has values there"
            )
        return [_episode_of(piece, episode, stamps, period) for piece in pieces]

    def _pieces(self, stamps: Indices, values: Floats, no_lead: Flags, source: str) -> list[Piece]:
        """Each column holds its own last finite value. `no_lead` marks rows that end a piece."""
        if not (counts := np.isfinite(values).sum(axis=1)).all():
            worst = self._names[counts.argmin()]
            raise DataError(f"{source}: has no sample without NaN or infinity; see '{worst}'")
        values = self._hold_rare_columns(stamps, values)
        # Columns that fill the same rows came in the same messages.
        filled = np.isfinite(values)
        topics: dict[bytes, list[int]] = defaultdict(list)
        for column, row in enumerate(filled):
            topics[row.tobytes()].append(column)
        tracks = {}
        for columns in topics.values():
            sent = filled[columns[0]] | (no_lead & (values[columns[0]] == np.inf))
            tracks[str(columns[0])] = Samples(stamps, stamps, values[columns].T).select(sent)
        channels = [Channel("", topic=str(topics[row.tobytes()][0])) for row in filled]
        pieces, dropped = cut(tracks, channels, self._timing, source)
        if not pieces:
            raise DataError(f"{source}: its columns never have values at the same time")
        self._dropped += dropped
        return pieces

    def _hold_rare_columns(self, stamps: Indices, values: Floats) -> Floats:
        """Fills in those that seem to be sent on change, so that they never go stale."""
        filled, timeout = np.isfinite(values), self._timing.timeout
        rare = [row.sum() < 2 or np.median(np.diff(stamps[row])) > timeout for row in filled]
        if all(rare) or not any(rare):
            return values
        names = ", ".join(compress(self._names, rare))
        self._warnings.append(f"rarely filled columns are held for any length of time: {names}")
        values = values.copy()
        for column, row in compress(zip(values, filled, strict=True), rare):
            column[:] = Held(stamps[row], column[row]).at(stamps, np.nan)
        return values


def _episode_of(piece: Piece, stored: Episode, stamps: Indices, period: int) -> Episode:
    stale = piece.stale
    if stored.stale is not None:
        times = piece.start + period * np.arange(len(stale))
        stale = stale | (Held(stamps, stored.stale.astype(np.float64)).at(times, 0.0) > 0)
    flags = stale if stale.any() else None
    return replace(stored, values=piece.values, start=piece.start, stale=flags)
