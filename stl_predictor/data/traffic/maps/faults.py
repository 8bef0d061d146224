"""What is wrong with a map, and how that comes to name its file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from stl_predictor.errors import DataError


class MapFault(Exception):
    """Raised where the file's name is not known."""


@contextmanager
def faults_of(source: Path | str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # A point that has overflowed is refused in the end.
            yield
    except MapFault as fault:
        raise DataError(f"{source}: {fault}") from None
    except ImportError as cause:  # A car has numpy alone.
        library = "PyYAML" if cause.name == "yaml" else cause.name
        raise DataError(
            f"{source}: needs {library}; install it, or make a table of the map with "
            "`stl-predictor convert-map` on a machine that has it"
        ) from None


def number(text: object, what: str) -> float:
    if not isinstance(text, str):
        raise MapFault(f"{what} is missing")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise MapFault(f"{what} is {text[:40]!r}, which is no number")
    return value
