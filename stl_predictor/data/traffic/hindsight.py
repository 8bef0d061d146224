"""Labels by hindsight: was a pedestrian in the way of the line that the lead went on to drive?"""

import math

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices, Points, latest_at
from stl_predictor.data.traffic.tracks import Rows, Tracks, rows_at
from stl_predictor.signals.scene.lead_rule import HALF_LANE
from stl_predictor.signals.scene.motion import VehiclePath, estimate_heading
from stl_predictor.signals.stamps import SECOND

LONGEST_DROPOUT = SECOND
"""A road user who is not seen for longer is not assumed to have been there."""

# In metres and seconds.
AHEAD = 25.0
"""How far from the lead's front a pedestrian counts."""
CLOSING_SPEED, CLOSING_TIME = 0.5, 2.0
"""One who nears the line at this speed or more counts if they are in the lane within this time."""

_SPACING = 2.0
"""Of the line's corners. Closer ones would follow the noise of a lead at rest."""
_PAIRS_AT_ONCE = 4096


def pedestrians_at(tracks: Tracks, clock: Indices) -> Tracks:
    """Where the pedestrians were at the clock's sorted stamps, in the order of time."""
    parts = []
    for rows in tracks.each(LONGEST_DROPOUT):
        seen = tracks.select(rows)
        first, last = seen.stamps[0], seen.stamps[-1]
        stamps = clock[clock.searchsorted(first) : clock.searchsorted(last, side="right")]
        times, known = stamps - first, seen.stamps - first  # A float cannot hold a whole stamp.
        held = seen.select(latest_at(known, times))
        position = np.interp(times, known, seen.position)
        parts.append(held._replace(stamps=stamps, position=position))
    return Tracks.join(parts).by_time()


def crossing_truth(lead: VehiclePath, length: float, pedestrians: Tracks) -> Flags:
    """The truth at each sample of the lead's whole track.

    The pedestrians' rows are in the order of time, at the lead's own stamps: see `pedestrians_at`.
    """
    truth = np.zeros(len(lead.stamps), dtype=bool)
    front = length / 2
    rows, present = rows_at(pedestrians.stamps, lead.stamps)
    reach = front + AHEAD + HALF_LANE + CLOSING_TIME * np.abs(pedestrians.velocity[rows])
    near = present & (np.abs(pedestrians.position[rows] - lead.position[:, None]) <= reach)
    if not near.any():
        return truth
    line = _Line(lead, front + AHEAD)
    samples, rows = np.nonzero(near)[0], rows[near]
    for first in range(0, len(rows), _PAIRS_AT_ONCE):
        some, walkers = (pairs[first : first + _PAIRS_AT_ONCE] for pairs in (samples, rows))
        ahead, aside = line.locate(some, pedestrians.position[walkers])
        in_range = (ahead >= front) & (ahead <= front + AHEAD)
        truth[some[in_range & _in_the_way(aside, pedestrians.velocity[walkers])]] = True
    return truth


def label_vehicles(vehicles: Tracks, pedestrians: Tracks, wanted: Flags) -> Flags:
    """`crossing_truth` at each row, for the tracks that hold a wanted row."""
    truth = np.zeros(len(vehicles.ids), dtype=bool)
    for rows in vehicles.each(LONGEST_DROPOUT):
        if wanted[rows].any():
            length = float(vehicles.length[rows].mean())
            truth[rows] = crossing_truth(vehicles.path(rows), length, pedestrians)
    return truth


def _in_the_way(aside: Points, velocity: Points) -> Flags:
    distance = np.abs(aside)
    closing = -(velocity * aside.conj()).real / np.maximum(distance, HALF_LANE)
    arriving = (closing >= CLOSING_SPEED) & (distance - CLOSING_TIME * closing <= HALF_LANE)
    return (distance <= HALF_LANE) | arriving


class _Line:
    """The line that a vehicle drove, carried straight on past the end of its track."""

    def __init__(self, path: VehiclePath, reach: float) -> None:
        self._position = path.position
        corners = _corners(path.position)
        self._leg_of = latest_at(np.array(corners), np.arange(len(path.position)))
        # The legs in view reach well past the range, so that nobody beyond it seems to be within.
        self._in_view = np.arange(math.ceil(reach / _SPACING) + 3)
        heading = estimate_heading(path)[-1] or 1.0
        onwards = path.position[-1] + heading * _SPACING * (self._in_view + 2)
        points = np.concatenate([path.position[corners], onwards])
        self._starts, self._lengths = points[:-1], np.abs(np.diff(points))
        self._directions = np.diff(points) / self._lengths
        self._travelled = np.cumsum(self._lengths) - self._lengths

    def locate(self, samples: Rows, points: Points) -> tuple[Floats, Points]:
        """How far along the line each point is from the vehicle, and its offset from the line."""
        own = self._leg_of[samples]
        legs = own[:, None] + self._in_view
        offsets = (points[:, None] - self._starts[legs]) * self._directions[legs].conj()
        along = offsets.real.clip(0, self._lengths[legs])
        nearest = np.arange(len(points)), ((offsets.real - along) ** 2 + offsets.imag**2).argmin(1)
        leg, along, offsets = legs[nearest], along[nearest], offsets[nearest]
        driven = (self._position[samples] - self._starts[own]) * self._directions[own].conj()
        ahead = self._travelled[leg] + along - (self._travelled[own] + driven.real)
        return ahead, (offsets - along) * self._directions[leg]


def _corners(position: Points) -> list[int]:
    points = position.tolist()
    corners, last = [0], points[0]
    for index, point in enumerate(points):
        if abs(point - last) >= _SPACING:
            corners.append(index)
            last = point
    return corners
