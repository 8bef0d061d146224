"""The crosswalks and stop lines of a road network."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

NEAR = 500.0
"""In metres. A drive that never comes this near to a map is in another place or another frame."""


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Each array is [segments, 4]: x1, y1, x2, y2, in metres in the world frame."""

    crosswalks: NDArray[np.float64]
    """Each crosswalk's outline, its two long edges, or one line across the road."""
    stop_lines: NDArray[np.float64]

    def __post_init__(self) -> None:
        for kind in ("crosswalks", "stop_lines"):
            segments = np.asarray(getattr(self, kind), dtype=np.float64).reshape(-1, 4)
            object.__setattr__(self, kind, segments)

    def distance_to(self, x: float, y: float) -> float:
        """How far a point is outside the box around all segments. Infinite for an empty map."""
        (west, south), (east, north) = self._box
        return math.hypot(max(west - x, x - east, 0.0), max(south - y, y - north, 0.0))

    @cached_property
    def _box(self) -> tuple[list[float], list[float]]:
        ends = np.concatenate([self.crosswalks, self.stop_lines]).reshape(-1, 2)
        return ends.min(0, initial=math.inf).tolist(), ends.max(0, initial=-math.inf).tolist()
