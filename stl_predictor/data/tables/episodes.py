"""From the series of a table or an array file to labelled episodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Episode
from stl_predictor.data.ground_truth import Held
from stl_predictor.data.labels import LabelRow, overruled
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import describe_period
from stl_predictor.data.stepping import named_pieces
from stl_predictor.data.tables.columns import find_channel, found_channels
from stl_predictor.data.tables.resampling import Resampler
from stl_predictor.data.tables.series import Series, SeriesFile
from stl_predictor.errors import DataError, nearest
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing

_SLIGHTLY_SLOWER = 1.05


def series_episodes(
    file: SeriesFile,
    name: str,
    rows: Sequence[LabelRow],
    channels: Sequence[Channel],
    timing: Timing,
    options: ReadOptions,
) -> tuple[list[Episode], list[str]]:
    """Returns the episodes and the warnings.

    `name` is for a file that is one recording, and `rows` are the label table's for it.
    """
    period, warnings = timing.period, list(file.warnings)
    if file.interval and not options.upsample and file.interval > _SLIGHTLY_SLOWER * period:
        raise DataError(
            f"{file.path}: its period is {describe_period(file.interval)}, "
            f"which is too slow for the model's period of {describe_period(period)}"
        )
    if file.interval and abs(file.interval - period) > period / 1000:
        warnings.append(
            f"its samples are {describe_period(file.interval)} apart; "
            f"each step of {describe_period(period)} holds the latest one"
        )
    places = _places(file, options.channels or channels, warnings)
    unused = [title for place, title in enumerate(file.names) if place not in places]
    if unused and file.named and not options.channels:
        warnings.append(f"channels that the other data lacks are left out: {', '.join(unused)}")
    if rows and not file.is_one_recording:
        reason = "has episodes of its own, so it must hold their labels too"
        raise DataError(f"{rows[0].where}: {file.path} {reason}")
    resampler, episodes = Resampler(file, channels, timing), []
    for series in file.series:
        stored, found = series.episode, []
        chosen = replace(stored, name=stored.name or name, values=stored.values[places])
        for row in rows or (None,):
            pieces = resampler.steps(_within(series._replace(episode=chosen), row))
            found += [_labelled(piece, series, row, period, len(pieces)) for piece in pieces]
        episodes += named_pieces(found, chosen.name, chosen.group)
    return episodes, list(dict.fromkeys([*warnings, *resampler.warnings]))


def _places(file: SeriesFile, channels: Sequence[Channel], warnings: list[str]) -> list[int]:
    """Where each channel is among the file's values."""
    missing = [channel.name for channel in channels if find_channel(file.names, channel) is None]
    if not missing:
        return found_channels(file.names, channels)
    if file.named or len(channels) != len(file.names):
        others = nearest(missing[0], file.names)
        raise DataError(f"{file.path}: has no channel '{missing[0]}'; the nearest are: {others}")
    names = ", ".join(channel.name for channel in channels)
    warnings.append(f"its channels have no names; they are taken as {names}")
    return [*range(len(channels))]


def _within(series: Series, row: LabelRow | None) -> Series:
    if row is None or row.window is None or series.received is None or series.stamps is None:
        return series
    times = series.received - series.received.min()
    if not (inside := row.window.covers(times)).any():
        raise DataError(
            f"{row.where}: {row.bag} has no row in that time; it lasts {times.max() / SECOND:g} s"
        )
    whole, stamps = series.episode, series.stamps[inside]
    stale = None if whole.stale is None else whole.stale[inside]
    episode = replace(whole, values=whole.values[:, inside], start=int(stamps[0]), stale=stale)
    return Series(episode, stamps, series.received[inside])


def _labelled(
    episode: Episode, series: Series, row: LabelRow | None, period: int, pieces: int
) -> Episode:
    """A label table wins over the column `label`, and that over the ground truth."""
    if series.stamps is None or series.received is None:
        return episode
    steps, given = episode.start + period * np.arange(episode.steps), episode.label
    if series.truth is not None and (known := np.isfinite(series.truth)).any():
        truth = Held(series.stamps[known], series.truth[known])
        episode = truth.labelled(episode, steps, steps[-1] + period)
    if row is None:
        return overruled(episode, given or episode.label)
    first, origin = series.stamps[0], series.received.min()
    times = np.interp(steps - first, series.stamps - first, series.received - origin)
    return row.labelled(episode, times.round().astype(np.int64), pieces)
