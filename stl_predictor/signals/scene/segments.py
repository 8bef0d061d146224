"""Where rays meet line segments, at a cost that does not grow with the number of segments."""

from collections.abc import Iterator

import numpy as np

from stl_predictor.arrays import Floats, Indices, Points

# In metres.
REACH = 60.0
"""How far ahead anything is looked for."""
_BEHIND = 12.0
_HALF_WIDTH = 0.9
"""A car meets a line that ends this near to the middle of its path."""
_CELL = 32.0
_RADIUS = (REACH + _BEHIND + _CELL) / 2 + _HALF_WIDTH
"""Along either axis, no ray strays further from the centre of the cell that holds its middle."""

_CELLS_KEPT = 4096
_RAYS_AT_ONCE = 2048


class Segments:
    """Segments sorted from west to east, so that those near a cell of a grid are found quickly."""

    def __init__(self, segments: Floats) -> None:
        """Takes [n, 4]: x1, y1, x2, y2."""
        low = np.minimum(segments[:, :2], segments[:, 2:])
        order = np.argsort(low[:, 0])
        self._low = low[order]
        self._high = np.maximum(segments[:, :2], segments[:, 2:])[order]
        self._west = self._low[:, 0].copy()
        self._longest = float((self._high - self._low)[:, 0].max(initial=0.0))
        self._ends = segments[order, 0::2] + 1j * segments[order, 1::2]
        self._by_cell: dict[complex, tuple[Points, Points]] = {}

    def distances(
        self, origins: Points, directions: Points, behind: float, widest: float
    ) -> Floats:
        """How far along each ray the next marking begins, or REACH if that is less.

        A marking is a line, together with the lines up to `widest` before it. It remains the next
        one until its last line is `behind` the origin, so the distance can be negative.
        """
        found = np.full(len(origins), REACH)
        for cell, rays in _by_cell(origins + directions * ((REACH - _BEHIND) / 2)):
            starts, spans = self._near(cell)
            if len(starts):
                hits = _hits(origins[rays, None], directions[rays, None], starts, spans)
                line = hits.min(axis=1, where=hits >= -behind, initial=np.inf, keepdims=True)
                found[rays] = hits.min(axis=1, where=hits >= line - widest, initial=REACH)
        return found

    def _near(self, cell: complex) -> tuple[Points, Points]:
        """The start and the span of each segment that a cell's rays can meet."""
        if cell not in self._by_cell:
            if len(self._by_cell) == _CELLS_KEPT:
                self._by_cell.clear()
            centre = np.array([cell.real, cell.imag]) * _CELL
            low, high = centre - _RADIUS, centre + _RADIUS
            strip = slice(*np.searchsorted(self._west, [low[0] - self._longest, high[0]]))
            inside = ((self._high[strip] >= low) & (self._low[strip] <= high)).all(axis=1)
            first, second = self._ends[strip][inside].T
            first, spans = first[first != second], (second - first)[first != second]
            overhang = spans / np.abs(spans) * _HALF_WIDTH
            self._by_cell[cell] = first - overhang, spans + 2 * overhang
        return self._by_cell[cell]


def _by_cell(points: Points) -> Iterator[tuple[complex, slice | Indices]]:
    """Each cell of the grid that holds some of the points, with their indices."""
    cells = np.rint(points / _CELL)
    if len(cells) == 1:  # A node asks for one ray at a time, and sorting would double the work.
        yield complex(cells[0]), slice(None)
        return
    order = np.argsort(cells, kind="stable")
    for rays in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
        for first in range(0, len(rays), _RAYS_AT_ONCE):
            yield complex(cells[rays[0]]), rays[first : first + _RAYS_AT_ONCE]


def _hits(origins: Points, directions: Points, starts: Points, spans: Points) -> Floats:
    """[rays, segments]: how far along each ray's line each segment crosses it, or NaN."""
    to_ray = directions.conj()
    starts, spans = (starts - origins) * to_ray, spans * to_ray
    crosses = (starts.imag > 0) != (starts.imag + spans.imag > 0)
    return starts.real - spans.real * starts.imag / np.where(crosses, spans.imag, np.nan)
