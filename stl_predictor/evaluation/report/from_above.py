"""One step of a drive as seen from above, laid out for the template view.html."""

from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Points
from stl_predictor.data.dataset import Episode, Overhead
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.stamps import SECOND

WIDTH, HEIGHT = 600, 240
"""The page, whose points are complex numbers: x runs to the right, and y down."""
MOST_SEGMENTS, MOST_PEDESTRIANS = 100, 30
"""Of a kind in one view. Those nearest to the lead are kept."""
TRAIL_SECONDS = 2

_BEHIND, _AHEAD = 32.0, 43.0
"""The metres on view from the lead, unless ego needs more."""
_MARGIN = 7.0
_PATH_TIME = 120 * SECOND
_PATH_POINTS = 60
_STILL_SEEN = SECOND // 2
_SAME_CORNER = 0.01


class Vehicle(NamedTuple):
    place: complex
    degrees: float
    path: list[complex]
    """Where it drove before and after, which stands in for the road."""


class Zebra(NamedTuple):
    """A crosswalk that the map outlines with four sides, by the line that people walk."""

    start: complex
    end: complex
    width: float


class View(NamedTuple):
    scale: float
    """The page's units in a metre."""
    ego: Vehicle
    lead: Vehicle
    pedestrians: list[list[complex]]
    """Where each has just been. The last point is the present."""
    zebras: list[Zebra]
    crosswalks: list[list[complex]]
    stop_lines: list[list[complex]]


class _Camera:
    """Follows the lead, which heads to the right, and keeps ego in sight."""

    def __init__(self, ego: Floats, lead: Floats) -> None:
        self._origin, self.yaw = _places(lead), float(lead[2])
        offset = complex(self._from_lead(_places(ego)))
        left, right = min(-_BEHIND, offset.real - _MARGIN), max(_AHEAD, offset.real + _MARGIN)
        # The lead stays in the middle until ego is so far to one side that both must move over.
        middle = (offset.imag - np.clip(offset.imag, -_MARGIN, _MARGIN)) / 2
        half_height = abs(offset.imag - middle) + _MARGIN
        self.scale = float(min(WIDTH / (right - left), HEIGHT / 2 / half_height))
        self.lead = complex(WIDTH * left / (left - right), HEIGHT / 2 + self.scale * middle)

    def project(self, places: Points) -> Points:
        return np.asarray(self.lead + self.scale * np.conj(self._from_lead(places)), complex)

    def _from_lead(self, places: Points) -> Points:
        return (places - self._origin) * np.exp(-1j * self.yaw)


def view_of(episode: Episode, step: int, period: int, framed_at: int | None = None) -> View:
    """The episode must have an `overhead`. `framed_at` holds the camera still, as at that step."""
    assert episode.overhead is not None
    overhead, framed = episode.overhead, step if framed_at is None else framed_at
    camera = _Camera(overhead.ego[framed], overhead.lead[framed])
    crosswalks, stop_lines = _map_in_sight(overhead, camera)
    return View(
        camera.scale,
        _vehicle(overhead.ego, step, period, camera),
        _vehicle(overhead.lead, step, period, camera),
        _trails(overhead.pedestrians, episode.start + step * period, camera),
        _zebras(crosswalks),
        crosswalks.tolist(),
        stop_lines.tolist(),
    )


def _places(poses: Floats) -> Points:
    return poses[..., 0] + 1j * poses[..., 1]


def _vehicle(poses: Floats, step: int, period: int, camera: _Camera) -> Vehicle:
    reach = _PATH_TIME // period
    first = max(step - reach, 0)
    points, now = camera.project(_places(poses[first : step + reach + 1])), step - first
    away = np.flatnonzero(np.abs(points - camera.lead) > WIDTH)
    near = points[away[away < now].max(initial=0) : away[away > now].min(initial=len(points)) + 1]
    driven = np.cumsum(np.abs(np.diff(near, prepend=near[0])))
    chosen = np.unique(driven.searchsorted(np.linspace(0, driven[-1], _PATH_POINTS)))
    degrees = float(np.degrees(camera.yaw - poses[step, 2]))
    return Vehicle(complex(points[now]), degrees, near[chosen].tolist())


def _trails(pedestrians: Tracks, now: int, camera: _Camera) -> list[list[complex]]:
    recent = pedestrians.during(np.array([now - TRAIL_SECONDS * SECOND, now])).in_order()
    trails = []
    for rows in recent.each():
        points = camera.project(recent.position[rows])
        is_on_page = 0 <= points[-1].real <= WIDTH and 0 <= points[-1].imag <= HEIGHT
        if is_on_page and now - recent.stamps[rows][-1] <= _STILL_SEEN:
            trails.append(points[[0, len(points) // 2, -1]].tolist())
    return sorted(trails, key=lambda trail: abs(trail[-1] - camera.lead))[:MOST_PEDESTRIANS]


def _map_in_sight(overhead: Overhead, camera: _Camera) -> tuple[Points, Points]:
    """The crosswalks and the stop lines, each [segments, 2 ends] and in the map's order."""

    def in_sight(segments: Floats) -> Points:
        ends = camera.project(_places(segments.reshape(-1, 2, 2)))
        distances = np.abs(ends.mean(axis=1) - camera.lead) - np.abs(ends[:, 1] - ends[:, 0]) / 2
        near = np.flatnonzero(distances < WIDTH)
        return ends[np.sort(near[np.argsort(distances[near])[:MOST_SEGMENTS]])]

    if overhead.road_map is None:
        return np.empty((0, 2), complex), np.empty((0, 2), complex)
    return in_sight(overhead.road_map.crosswalks), in_sight(overhead.road_map.stop_lines)


def _zebras(segments: Points) -> list[Zebra]:
    """Four sides in a row are an outline if each of their ends meets just one other."""
    zebras = []
    for first in range(len(segments) - 3):
        sides = segments[first : first + 4]
        meetings = np.abs(sides.reshape(-1, 1) - sides.reshape(1, -1)) < _SAME_CORNER
        if (meetings.sum(axis=1) == 2).all():
            lengths, middles = np.abs(sides[:, 1] - sides[:, 0]), sides.mean(axis=1)
            kerb = lengths.argmin()
            opposite = np.abs(middles - middles[kerb]).argmax()
            zebras.append(Zebra(middles[kerb], middles[opposite], lengths[kerb]))
    return zebras
