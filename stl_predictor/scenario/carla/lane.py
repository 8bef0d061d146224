"""A lane's centre line in ROS's axes, with distance measured from the crosswalk."""

import numpy as np

from stl_predictor.scenario.world import Array


class Lane:
    """Goes on straight past both of its ends. Places before the crosswalk are negative."""

    def __init__(self, points: Array, crosswalk: Array) -> None:
        """`points` is [n, 3] in the order of travel. Place 0 is abreast of `crosswalk`."""
        strides = np.diff(points, axis=0)
        lengths = np.linalg.norm(strides, axis=1)
        places = np.concatenate([[0.0], np.cumsum(lengths)])
        self._starts, self._directions = points[:-1], strides / lengths[:, None]
        self._places, self._length = places[:-1], places[-1]
        self._places = self._places - self.locate(crosswalk)[0]

    @property
    def approach(self) -> float:
        """The length before the crosswalk."""
        return float(-self._places[0])

    @property
    def run_out(self) -> float:
        """The length after the crosswalk."""
        return float(self._length - self.approach)

    def at(self, place: float) -> tuple[Array, Array]:
        """The position and the direction of travel."""
        i = max(0, int(np.searchsorted(self._places, place)) - 1)
        direction = self._directions[i]
        return self._starts[i] + direction * (place - self._places[i]), direction

    def across(self, place: float) -> Array:
        """The level direction to the left."""
        x, y, _ = self.at(place)[1]
        return np.array([-y, x, 0.0]) / np.hypot(x, y)

    def locate(self, position: Array) -> tuple[float, float]:
        """The place abreast of a position, and how far to the left it is. Height plays no part."""
        offsets = position[:2] - self._starts[:, :2]
        i = np.argmin((offsets**2).sum(axis=1))
        (x, y), (dx, dy, _) = offsets[i], self._directions[i]
        level = np.hypot(dx, dy)
        along, left = (x * dx + y * dy) / level**2, (y * dx - x * dy) / level
        return float(self._places[i] + along), float(left)
