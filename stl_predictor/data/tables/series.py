"""What a table or an array file holds, before it is cut into steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data.dataset import Episode
from stl_predictor.data.tables.columns import find_channel, found_channels
from stl_predictor.errors import DataError, nearest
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
        defaults = found_channels(self.names, DEFAULT_CHANNELS)
        if len(defaults) == len(DEFAULT_CHANNELS) == len(self.names):
            return DEFAULT_CHANNELS
        return tuple(map(Channel, self.names))

    @property
    def is_one_recording(self) -> bool:
        """Whether it names no episodes, as an export of a bag does not."""
        return not self.series[0].episode.name

    def rows_of(self, channels: Sequence[Channel]) -> tuple[list[int], list[str]]:
        """Where each channel is among the values, and the warnings."""
        missing = [c.name for c in channels if find_channel(self.names, c) is None]
        if not missing:
            return found_channels(self.names, channels), []
        if not self.named and len(channels) == len(self.names):
            names = ", ".join(channel.name for channel in channels)
            return [*range(len(channels))], [
                f"its channels have no names; they are taken as {names}"
            ]
        others = nearest(missing[0], self.names)
        raise DataError(f"{self.path}: has no channel '{missing[0]}'; the nearest are: {others}")

    def unused(self, channels: Sequence[Channel]) -> list[str]:
        used = found_channels(self.names, channels)
        return [name for row, name in enumerate(self.names) if row not in used]
