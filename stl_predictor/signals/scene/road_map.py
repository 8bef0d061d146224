"""The crosswalks and stop lines of a road network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stl_predictor.arrays import Floats, Points
from stl_predictor.signals.scene.segments import Segments

NEAR = 500.0
"""In metres. A drive that never comes this near to a map is in another place or another frame."""

_REAR = 2.0
"""A car is still on a line that is this far behind its centre."""
WIDEST_CROSSWALK = 8.0
"""Lines that follow one another within this distance are the edges of one crosswalk."""


class RoadMap:
    """Each array is [segments, 4]: x1, y1, x2, y2, in metres in the world frame.

    A crosswalk is given by its outline, its two long edges, or one line across the road.
    """

    def __init__(
        self,
        crosswalks: ArrayLike,
        stop_lines: ArrayLike,
        source: str = "",
        warnings: Sequence[str] = (),
    ) -> None:
        self.source, self.warnings = source, tuple(warnings)
        self.crosswalks = np.asarray(crosswalks, dtype=np.float64).reshape(-1, 4)
        self.stop_lines = np.asarray(stop_lines, dtype=np.float64).reshape(-1, 4)
        self._crosswalks, self._stop_lines = Segments(self.crosswalks), Segments(self.stop_lines)
        ends = np.concatenate([self.crosswalks, self.stop_lines]).reshape(-1, 2)
        self._south_west = ends.min(axis=0, initial=np.inf)
        self._north_east = ends.max(axis=0, initial=-np.inf)

    @property
    def is_empty(self) -> bool:
        return not len(self.crosswalks) + len(self.stop_lines)

    def to_crosswalk(self, positions: Points, directions: Points) -> Floats:
        """The distance to the near edge of the next crosswalk, which is negative on one."""
        return self._crosswalks.distances(positions, directions, _REAR, WIDEST_CROSSWALK)

    def to_stop_line(self, positions: Points, directions: Points) -> Floats:
        return self._stop_lines.distances(positions, directions, _REAR, widest=0.0)

    def distance_from(self, positions: Points) -> Floats:
        """How far each position is outside the box around all segments."""
        points = np.column_stack([positions.real, positions.imag])
        outside = np.maximum(self._south_west - points, points - self._north_east).clip(min=0)
        return np.hypot(*outside.T)

    def describe_distance(self, position: complex) -> str:
        """Words for a drive that has come no nearer than NEAR, and is at the position."""
        (distance,) = self.distance_from(np.array([position]))
        x, y = (self._south_west + self._north_east) / 2
        return (
            f"the map lies nowhere near the drive: it is around ({x:.0f}, {y:.0f}), "
            f"{distance:,.0f} m from the drive at ({position.real:.0f}, {position.imag:.0f}); "
            "both must be in one world frame"
        )
