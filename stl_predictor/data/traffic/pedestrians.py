"""Pedestrians' tracks, mended with hindsight."""

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.stamps import SECOND

LONGEST_DROPOUT = SECOND
"""A road user who is not seen for longer is not assumed to have been there."""

_CYCLING_SPEED, _CYCLING_PERCENTILE = 3.0, 90
_SAME_PLACE = 1.0
"""In metres. A track that begins this near to where another was heading carries it on."""


def without_cyclists(tracks: Tracks) -> Tracks:
    """For a class that covers pedestrians and cyclists, who are told apart by their speed."""
    walks = np.zeros(len(tracks.ids), dtype=bool)
    for rows in tracks.each():
        speed = np.percentile(np.abs(tracks.velocity[rows]), _CYCLING_PERCENTILE)
        walks[rows] = speed <= _CYCLING_SPEED
    return tracks.select(walks)


def rejoined(tracks: Tracks) -> Tracks:
    """Gives one id to the pieces of a track whose id changed."""
    pieces = sorted(tracks.each(), key=lambda rows: tracks.stamps[rows.start])
    firsts = tracks.select([rows.start for rows in pieces])
    ids = tracks.ids.copy()
    taken = np.zeros(len(pieces), dtype=bool)
    for rows in pieces:
        last = tracks.select(rows.stop - 1)
        window = [last.stamps, last.stamps + LONGEST_DROPOUT]
        later = np.arange(*firsts.stamps.searchsorted(window, side="right"))
        later = later[~taken[later]]
        expected = last.position + last.velocity * (firsts.stamps[later] - last.stamps) / SECOND
        misses = np.abs(firsts.position[later] - expected)
        if misses.min(initial=np.inf) <= _SAME_PLACE:
            sequel = later[misses.argmin()]
            ids[pieces[sequel]], taken[sequel] = ids[rows.start], True
    return tracks._replace(ids=ids).in_order()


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
