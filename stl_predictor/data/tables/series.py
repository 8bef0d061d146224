"""What a table or an array file holds, before it is cut into steps."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.tables.columns import find_channel
from stl_predictor.signals import DEFAULT_CHANNELS, Channel


class Series(NamedTuple):
    episode: Episode
    """Its values are the samples as stored, and may hold NaN. It has no name if it is the file."""
    stamps: Indices | None
    """None where the file gives no times: each sample is then a step."""
    received: Indices | None = None
    """The rows' own times, for a table. They differ from the stamps where those are a header's."""
    truth: Floats | None = None
    """The ground truth in the rows that have it, and NaN in the others."""


@dataclass(frozen=True)
class SeriesFile:
    path: Path
    names: tuple[str, ...]
    series: list[Series]
    interval: int | None
    named: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[Channel, ...]:
        has_defaults = all(find_channel(self.names, c) is not None for c in DEFAULT_CHANNELS)
        if has_defaults and len(self.names) == len(DEFAULT_CHANNELS):
            return DEFAULT_CHANNELS
        return tuple(map(Channel, self.names))
