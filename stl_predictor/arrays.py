"""Short names for the kinds of array in use, and the few operations that numpy lacks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Points = NDArray[np.complex128]
"""Points or vectors in the plane, as x + iy."""

_ROWS_AT_ONCE = 10_000


def sums_by(keys: Indices, amounts: NDArray[Any]) -> Floats:
    """The sum of the amounts that have each key, from 0 up."""
    return np.asarray(np.bincount(keys, amounts), dtype=np.float64)


def latest_at(times: NDArray[Any], wanted: Any) -> Indices:
    """For each wanted time, the place of the latest sorted time at or before it, or else 0."""
    return np.maximum(times.searchsorted(wanted, side="right") - 1, 0)


def latest_true(flags: Flags) -> Indices:
    """For each place along the last axis, that of the latest true flag so far, or else 0."""
    return np.maximum.accumulate(flags * np.arange(flags.shape[-1]), axis=-1)


def runs(flags: Flags) -> tuple[Indices, Indices]:
    """Where each run of true flags begins, and where it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def plain_rows(*columns: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    """As Python's numbers. Those take many times the memory, so few are made at once."""
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        yield from zip(*(c[first : first + _ROWS_AT_ONCE].tolist() for c in columns), strict=True)


def rounded(number: float) -> float:
    """Six digits keep a model file readable, and free of one machine's last bits."""
    return float(f"{number:.6g}")
