"""What each way of learning provides."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.options import Settings
from stl_predictor.model import Model


class Method(NamedTuple):
    defaults: Mapping[str, Any]
    """For its own options. An option that only other methods list here is refused."""
    check: Callable[[Dataset, Settings], None]
    """Refuses data that it cannot learn from."""
    doubts: Callable[[Dataset], list[str]]
    """Warnings about data that may mislead it."""
    fit: Callable[[Dataset, Grower], Model]
    """The grower holds the settings, and keeps a record of the searches."""
