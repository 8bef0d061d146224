"""What a table or an array file holds, before it is cut into steps."""

from pathlib import Path
from typing import NamedTuple

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.tables.columns import found_channels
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


class SeriesFile(NamedTuple):
    path: Path
    names: tuple[str, ...]
    series: list[Series]
    interval: int | None
    warnings: list[str]
    named: bool = True
    """Whether `names` are the file's own."""

    @property
    def channels(self) -> tuple[Channel, ...]:
        defaults = found_channels(self.names, DEFAULT_CHANNELS)
        if len(defaults) == len(DEFAULT_CHANNELS) == len(self.names):
            return DEFAULT_CHANNELS
        return tuple(map(Channel, self.names))

    @property
    def is_one_recording(self) -> bool:
        """Whether it names no episodes, as an export of a bag does not."""
        return not self.series[0].episode.name
