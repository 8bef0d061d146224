"""Episodes from rosbags, tables and arrays."""

from typing import TYPE_CHECKING, Any

from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.options import ReadOptions

if TYPE_CHECKING:
    from stl_predictor.data.reader import read_dataset

__all__ = ["Dataset", "Episode", "ReadOptions", "read_dataset"]


def __getattr__(name: str) -> Any:
    """Imports the reader late, because a car reads maps from this package and has no rosbags."""
    if name != "read_dataset":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from stl_predictor.data.reader import read_dataset

    return read_dataset
