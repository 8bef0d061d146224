"""Checks a table's velocities, orientations and stamps, and fills in the orientations."""

import numpy as np

from stl_predictor.arrays import Indices, latest_true
from stl_predictor.data.samples import typical_interval
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.stamps import SECOND

WRONG_HEADINGS = (
    "its headings do not follow its positions, and are worked out from them instead; "
    "a heading is in radians, anticlockwise from the x axis"
)
WRONG_VELOCITIES = (
    "its velocities do not follow its positions, and are worked out from them instead; "
    "times are in seconds, and vx and vy in metres a second along the world's axes"
)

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
        facing[rows] = (facing[rows] * usable)[latest_true(usable)]
    return tracks._replace(facing=facing)


def belied_columns(vehicles: Tracks, interval: int) -> list[str]:
    """A warning for each that the positions often belie, as they do for degrees or km/h."""
    # The mean velocity over a second, in which noise matters little, is that of its middle row.
    lag = max(round(SECOND / interval), 1)
    first = np.flatnonzero(vehicles.ids[:-lag] == vehicles.ids[lag:])
    elapsed = vehicles.stamps[first + lag] - vehicles.stamps[first]
    travel = (vehicles.position[first + lag] - vehicles.position[first]) * SECOND / elapsed
    facing, velocity = vehicles.facing[first + lag // 2], vehicles.velocity[first + lag // 2]

    judged = (np.abs(travel) >= _CLEARLY_MOVING) & (facing != 0)
    # Squaring forgives a vehicle that reverses, or whose front was taken for its back.
    turn = np.angle((facing[judged] / travel[judged]) ** 2) / 2
    judged = np.maximum(np.abs(travel), np.abs(velocity)) >= _CLEARLY_MOVING
    disagreements = {
        WRONG_HEADINGS: np.abs(turn) > _AGREEMENT,
        WRONG_VELOCITIES: (np.abs(velocity - travel) > _AGREEMENT * np.abs(travel))[judged],
    }
    return [warning for warning, rows in disagreements.items() if rows.sum() > len(rows) / 4]


def interval_of(tracks: Tracks) -> int | None:
    """The usual time from one row of a track to the next."""
    return typical_interval(np.cumsum(np.diff(tracks.stamps)[np.diff(tracks.ids) == 0]))


def ticks_of(stamps: Indices, vehicles: Tracks, interval: int) -> Indices:
    """The stamps, or where vehicles have stamps of their own, the next ticks of one clock."""
    frames = np.unique(vehicles.stamps)
    if np.quantile(np.diff(frames), 0.25) > interval / 2:
        return stamps
    return stamps + (frames[0] - stamps) % interval


def advanced(tracks: Tracks, ticks: Indices) -> Tracks:
    position = tracks.position + tracks.velocity * (ticks - tracks.stamps) / SECOND
    return tracks._replace(stamps=ticks, position=position)
