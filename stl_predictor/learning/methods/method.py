"""What each way of learning provides."""

from collections.abc import Callable
from typing import NamedTuple

from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.options import Settings
from stl_predictor.model import Model


class Method(NamedTuple):
    check: Callable[[Dataset, Settings], None]
    """Refuses data that it cannot learn from."""
    doubts: Callable[[Dataset], list[str]]
    """Warnings about data that may mislead it."""
    fit: Callable[[Dataset, Settings], Model]
