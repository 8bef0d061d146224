"""Short names for the kinds of array in use, and a typed `bincount`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Points = NDArray[np.complex128]
"""Points or vectors in the plane, as x + iy."""


def sums_by(keys: Indices, amounts: NDArray[Any]) -> Floats:
    """The sum of the amounts that have each key, from 0 up."""
    return np.asarray(np.bincount(keys, amounts), dtype=np.float64)


def rounded(number: float) -> float:
    """Six digits keep a model file readable, and free of one machine's last bits."""
    return float(f"{number:.6g}")
