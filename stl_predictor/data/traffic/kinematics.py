"""Checks a table's velocities, orientations and stamps, and fills in the orientations."""

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.samples import typical_interval
from stl_predictor.data.traffic.tracks import Rows, Tracks
from stl_predictor.signals.scene.segments import Points
from stl_predictor.signals.stamps import SECOND

_MOVING = 1.0
"""In m/s. A slower vehicle keeps the orientation that it had."""
_CLEARLY_MOVING = 3.0
"""In m/s. At this speed a vehicle's positions show which way it goes, and how fast."""
_AGREEMENT = 0.3
"""Two vectors agree if they differ by less than this share of their length."""


def with_facing(tracks: Tracks) -> Tracks:
    """A vehicle with no orientation faces the way in which it last moved."""
    if tracks.facing.all():
        return tracks
    speed = np.abs(tracks.velocity)
    given = tracks.facing != 0
    facing = np.where(given, tracks.facing, tracks.velocity / np.where(speed > 0, speed, 1))
    for rows in tracks.each():
        sure = given[rows] | (speed[rows] >= _MOVING)
        # Until it is first sure, a crawl is better than nothing.
        usable = sure | ((speed[rows] >= _MOVING / 2) & ~np.logical_or.accumulate(sure))
        latest = np.maximum.accumulate(usable * np.arange(len(usable)))
        facing[rows] = (facing[rows] * usable)[latest]
    return tracks._replace(facing=facing)


def headings_are_wrong(vehicles: Tracks) -> bool:
    """Whether the positions belie them, as they do for degrees."""
    travel, middle = _travel(vehicles)
    facing = vehicles.facing[middle]
    judged = (np.abs(travel) >= _CLEARLY_MOVING) & (facing != 0)
    # Squaring forgives a vehicle that reverses, or whose front was taken for its back.
    turn = np.angle((facing[judged] / travel[judged]) ** 2) / 2
    return _is_common(np.abs(turn) > _AGREEMENT)


def velocities_are_wrong(vehicles: Tracks) -> bool:
    """Whether the positions belie them, as they do for km/h or the vehicle's own axes."""
    travel, middle = _travel(vehicles)
    velocity = vehicles.velocity[middle]
    judged = np.maximum(np.abs(travel), np.abs(velocity)) >= _CLEARLY_MOVING
    return _is_common((np.abs(velocity - travel) > _AGREEMENT * np.abs(travel))[judged])


def _travel(tracks: Tracks) -> tuple[Points, Rows]:
    """The mean velocity over each second, in which noise matters little, and its middle row."""
    lag = max(round(SECOND / (interval_of(tracks) or SECOND)), 1)
    first = np.flatnonzero(tracks.ids[:-lag] == tracks.ids[lag:])
    last = first + lag
    elapsed = tracks.stamps[last] - tracks.stamps[first]
    return (tracks.position[last] - tracks.position[first]) * SECOND / elapsed, first + lag // 2


def _is_common(faults: NDArray[np.bool_]) -> bool:
    return bool(faults.sum() > len(faults) / 4)


def interval_of(tracks: Tracks) -> int | None:
    """The usual time from one row of a track to the next."""
    return typical_interval(np.cumsum(np.diff(tracks.stamps)[np.diff(tracks.ids) == 0]))


def ticks_of(stamps: NDArray[np.int64], vehicles: Tracks, interval: int) -> NDArray[np.int64]:
    """The stamps, or where vehicles have stamps of their own, the next ticks of one clock."""
    frames = np.unique(vehicles.stamps)
    if np.quantile(np.diff(frames), 0.25) > interval / 2:
        return stamps
    return stamps + (frames[0] - stamps) % interval


def advanced(tracks: Tracks, ticks: NDArray[np.int64]) -> Tracks:
    position = tracks.position + tracks.velocity * (ticks - tracks.stamps) / SECOND
    return tracks._replace(stamps=ticks, position=position)
