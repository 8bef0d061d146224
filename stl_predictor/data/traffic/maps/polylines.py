"""Lines of points, each [points, 2], to the segments of a `RoadMap`."""

from collections.abc import Iterable

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault
from stl_predictor.signals.scene.map_table import FARTHEST

_SAME_POINT = 1e-6


def closed(line: Floats) -> Floats:
    return np.concatenate([line, line[:1]]) if len(line) > 2 else line


def segments(lines: Iterable[Floats]) -> Floats:
    pairs = [np.hstack([line[:-1], line[1:]]) for line in lines]
    found = np.concatenate([np.empty((0, 4)), *pairs])
    if not (np.abs(found) < FARTHEST).all():
        raise MapFault("puts a crosswalk or a stop line at no place on Earth")
    is_point = np.abs(found[:, :2] - found[:, 2:]).max(axis=1) < _SAME_POINT
    return found[~is_point]
