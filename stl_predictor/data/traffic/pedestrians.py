"""Where the pedestrians were, with hindsight."""

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.stamps import SECOND

LONGEST_DROPOUT = SECOND
"""A road user who is not seen for longer is not assumed to have been there."""

_CYCLING_SPEED, _CYCLING_PERCENTILE = 3.0, 90


def without_cyclists(tracks: Tracks, may_cycle: NDArray[np.bool_]) -> Tracks:
    """Where a class covers pedestrians and cyclists, they are told apart by their speed."""
    walks = np.zeros(len(tracks.ids), dtype=bool)
    for rows in tracks.each():
        speed = np.percentile(np.abs(tracks.velocity[rows]), _CYCLING_PERCENTILE)
        walks[rows] = speed <= _CYCLING_SPEED or not may_cycle[rows].any()
    return tracks.select(walks)


def pedestrians_at(tracks: Tracks, clock: NDArray[np.int64]) -> Tracks:
    """Where the pedestrians were at the clock's sorted stamps, in the order of time."""
    parts = []
    for rows in tracks.each(LONGEST_DROPOUT):
        seen = tracks.select(rows)
        first, last = seen.stamps[0], seen.stamps[-1]
        stamps = clock[clock.searchsorted(first) : clock.searchsorted(last, side="right")]
        times, known = stamps - first, seen.stamps - first  # A float cannot hold a whole stamp.
        held = seen.select(known.searchsorted(times, side="right") - 1)
        position = np.interp(times, known, seen.position)
        parts.append(held._replace(stamps=stamps, position=position))
    return Tracks.join(parts).by_time()


def pedestrians_during(pedestrians: Tracks, stamps: NDArray[np.int64]) -> Tracks:
    """Those rows, in the order of time, that lie between the first stamp and the last."""
    first = pedestrians.stamps.searchsorted(stamps[0])
    return pedestrians.select(slice(first, pedestrians.stamps.searchsorted(stamps[-1], "right")))
