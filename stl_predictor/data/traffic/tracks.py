"""The tracks of many road users, as one table of arrays."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Floats, Indices, Points
from stl_predictor.signals.scene.motion import VehiclePath

Rows = NDArray[np.intp]


class Tracks(NamedTuple):
    """[rows]: one for each road user at each time, in the world frame and SI units.

    Unless a function says otherwise, the rows are `in_order`.
    """

    ids: Indices
    stamps: Indices
    position: Points
    velocity: Points
    facing: Points
    """Unit vectors, or 0 where the orientation is not known."""
    height: Floats
    length: Floats

    @staticmethod
    def join(parts: Sequence["Tracks"]) -> "Tracks":
        return Tracks(*map(np.concatenate, zip(NO_TRACKS, *parts, strict=True)))

    def select(self, rows: Any) -> "Tracks":
        return Tracks(*(column[rows] for column in self))

    def in_order(self) -> "Tracks":
        """By road user, and then by time."""
        return self.select(np.lexsort((self.stamps, self.ids)))

    def by_time(self) -> "Tracks":
        return self.select(np.argsort(self.stamps, kind="stable"))

    def during(self, stamps: Indices) -> "Tracks":
        """Of rows in the order of time, those from the first of the stamps to the last."""
        return self.select(slice(*self.stamps.searchsorted([stamps[0], stamps[-1] + 1])))

    def repeats(self) -> Flags:
        """The rows with the id and the stamp of the row before."""
        return (np.diff(self.ids, prepend=-1) == 0) & (np.diff(self.stamps, prepend=0) == 0)

    def each(self, gap: float = np.inf) -> Iterator[slice]:
        """The rows of each road user, cut wherever it was not seen for more than `gap`."""
        cuts = np.flatnonzero((np.diff(self.ids) != 0) | (np.diff(self.stamps) > gap)) + 1
        if len(self.ids):
            yield from (slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(self.ids)]))

    def path(self, rows: slice) -> VehiclePath:
        own = self.select(rows)
        return VehiclePath(own.stamps, own.position, own.velocity, own.facing)

    def poses(self, rows: Rows) -> Floats:
        """[rows, 3]: x, y and yaw."""
        position = self.position[rows]
        return np.column_stack([position.real, position.imag, np.angle(self.facing[rows])])


NO_TRACKS = Tracks(
    *(np.empty(0, kind) for kind in (np.int64, np.int64, complex, complex, complex, float, float))
)


def rows_at(stamps: Indices, wanted: Indices) -> tuple[Rows, Flags]:
    """[wanted, slots]: the rows of each wanted time in sorted stamps, and which slots are used."""
    first, end = stamps.searchsorted(wanted), stamps.searchsorted(wanted, side="right")
    rows = first[:, None] + np.arange((end - first).max(initial=0))
    present = rows < end[:, None]
    return rows * present, present
