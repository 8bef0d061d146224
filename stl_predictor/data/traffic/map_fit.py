"""Notices a map that is off its drives, by where pedestrians cross the lead's path."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Points
from stl_predictor.data.dataset import Episode, Overhead
from stl_predictor.signals.scene.road_map import RoadMap

# In metres and seconds.
_AHEAD = np.arange(1.0, 26.0)
"""The lead's path is carried on this far past its last place."""
_ON_PATH = 1.0
_WALKING = 0.5
"""The least speed across the path."""
_BESIDE = 1.0
"""One who crosses this near to a crosswalk's edge uses it."""
_SHIFTS = np.add.outer(np.arange(-12, 13, 2), 1j * np.arange(-12, 13, 2)).ravel()

# Pedestrians.
_FEWEST = 3
_ENOUGH_ALONE = 10
"""The maps that have fewer are judged together, as each drive may have a map of its own."""
_MOST = 200
"""On one map. More add only time."""
_RARELY, _GAIN = 0.1, 0.2
"""Shares: of those at a crosswalk, and of those whom a shift brings to one beyond chance."""


class _Crossings(NamedTuple):
    """Where pedestrians crossed the paths on one map, and the paths' directions there."""

    road_map: RoadMap
    places: Points
    directions: Points


def map_warnings(
    maps: Iterable[RoadMap | None], episodes: Sequence[Episode]
) -> Iterator[tuple[Path, Sequence[str]]]:
    """Each map's file, with what was wrong in reading it, and then with how it fits the drives."""
    yield from {Path(each.source): each.warnings for each in maps if each}.items()
    sites = _crossings(episodes)
    quiet = [site for site in sites if len(site.places) < _ENOUGH_ALONE]
    for some in [quiet, *([site] for site in sites if len(site.places) >= _ENOUGH_ALONE)]:
        warnings = _misfit(some)
        yield from ((Path(site.road_map.source), warnings) for site in some)


def _misfit(sites: Sequence[_Crossings]) -> list[str]:
    """Many people cross elsewhere, so it takes nearly all of them, or a shift that fits better."""
    count = sum(len(site.places) for site in sites)
    using = int(sum(_use_crosswalks(site, np.zeros(1)).sum() for site in sites))
    needed = using + max(_GAIN * count + count**0.5, _FEWEST)
    if needed > count:  # Too few are elsewhere to tell.
        return []
    best = int(np.max(sum(_use_crosswalks(site, _SHIFTS).sum(axis=1) for site in sites)))
    if best < needed and using > _RARELY * count:
        return []
    moved = f", and {best} would if the map were shifted" if best >= needed else ""
    return [
        f"the map may be some metres off the drive, or lack crosswalks: of {count} pedestrians "
        f"who cross the lead's path, {using} do so at a crosswalk{moved}; check that both are in "
        "one frame, and see `convert-map --picture`"
    ]


def _use_crosswalks(site: _Crossings, shifts: NDArray[Any]) -> Flags:
    """[shifts, pedestrians]"""
    places = (site.places + shifts[:, None]).ravel()
    directions = np.tile(site.directions, len(shifts))
    ahead, behind = (site.road_map.to_crosswalk(places, way * directions) for way in (1, -1))
    is_at_one_line = np.isclose(ahead, -behind)  # Such a crosswalk is wider than it is drawn.
    return ((np.maximum(ahead, behind) <= _BESIDE) | is_at_one_line).reshape(len(shifts), -1)


def _crossings(episodes: Iterable[Episode]) -> list[_Crossings]:
    """Each pedestrian counts once, however many vehicles they cross in front of."""
    maps = {}
    found: dict[str, dict[tuple[str, int], tuple[complex, complex]]] = defaultdict(dict)
    for episode in episodes:
        view = episode.overhead
        if view and view.road_map and len(view.road_map.crosswalks):
            maps[view.road_map.source] = view.road_map
            for walker, crossing in _across_path(view):
                found[view.road_map.source][episode.group or episode.name, walker] = crossing
    return [
        _Crossings(maps[source], *np.array([*crossings.values()][:_MOST]).T)
        for source, crossings in found.items()
    ]


def _across_path(view: Overhead) -> Iterator[tuple[int, tuple[complex, complex]]]:
    """Each walker who crosses the lead's path, with the place and the path's direction there."""
    walkers = view.pedestrians
    if not len(walkers.ids):
        return
    from scipy.spatial import KDTree  # It is slow to import, and most data has no use for it.

    path, along = view.lead[:, 0] + 1j * view.lead[:, 1], np.exp(1j * view.lead[:, 2])
    path = np.concatenate([path, path[-1] + along[-1] * _AHEAD])
    along = np.pad(along, (0, len(_AHEAD)), mode="edge")
    tree = KDTree(np.column_stack([path.real, path.imag]))
    places = np.column_stack([walkers.position.real, walkers.position.imag])
    distance, nearest = tree.query(places, distance_upper_bound=_ON_PATH)
    rows = np.flatnonzero(distance < _ON_PATH)
    velocity = walkers.velocity[rows] / along[nearest[rows]]
    rows = rows[np.abs(velocity.imag) > np.maximum(np.abs(velocity.real), _WALKING)]
    rows = rows[np.argsort(distance[rows])]
    for row in rows[np.unique(walkers.ids[rows], return_index=True)[1]]:
        yield walkers.ids[row], (walkers.position[row], along[nearest[row]])
