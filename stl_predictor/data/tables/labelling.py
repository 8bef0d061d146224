"""Labels for a table that is one recording: from a label table, or from its ground truth."""

from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Episode
from stl_predictor.data.labels import LabelRow
from stl_predictor.data.tables.resampling import latest
from stl_predictor.data.tables.series import Series
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND


def part_of(series: Series, row: LabelRow | None) -> Series:
    """The samples between the row's start and end."""
    if row is None or row.window is None or series.received is None or series.stamps is None:
        return series
    times = series.received - series.received.min()
    inside = (times >= row.window[0]) & (times <= row.window[1])
    if not inside.any():
        raise DataError(
            f"{row.where}: {row.bag} has no row in that time; it lasts {times.max() / SECOND:g} s"
        )
    whole, stamps = series.episode, series.stamps[inside]
    stale = None if whole.stale is None else whole.stale[inside]
    episode = replace(whole, values=whole.values[:, inside], start=int(stamps[0]), stale=stale)
    return Series(episode, stamps, series.received[inside])


def with_label(
    episode: Episode, series: Series, row: LabelRow | None, period: int, pieces: int
) -> Episode:
    """`episode` is one of the `pieces` that were cut from the row's part of the series."""
    if series.stamps is None or series.received is None:
        return episode
    steps = episode.start + period * np.arange(episode.steps)
    if row is not None and row.crossing is not None:
        first, origin = series.stamps[0], series.received.min()
        times = np.interp(steps - first, series.stamps - first, series.received - origin).round()
        truth = (times >= row.crossing[0]) & (times <= row.crossing[1])
        return replace(episode, label=row.label if pieces == 1 or truth.any() else -1, truth=truth)
    label = episode.label if row is None else row.label
    if series.truth is None or np.isnan(series.truth).all():
        return replace(episode, label=label)
    known = np.isfinite(series.truth)
    truth = latest(series.stamps[known], series.truth[known], steps) > 0
    during = (series.stamps >= steps[0]) & (series.stamps < steps[-1] + period)
    recorded = 1 if truth.any() or (series.truth[during] > 0).any() else -1
    if label in (0, recorded):
        return replace(episode, label=recorded, truth=truth)
    return replace(episode, label=label, truth=None if label > 0 else np.zeros_like(truth))
