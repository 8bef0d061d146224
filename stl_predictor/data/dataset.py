"""Episodes in memory, whatever they were read from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals import Channel
from stl_predictor.signals.scene.road_map import RoadMap


@dataclass(frozen=True, eq=False)
class Overhead:
    """What a view of an episode from above needs, in the world frame."""

    ego: Floats
    """[steps, 3]: x, y and yaw."""
    lead: Floats
    pedestrians: Tracks
    """Those seen during the episode."""
    road_map: RoadMap | None


@dataclass(frozen=True, eq=False)
class Episode:
    name: str
    values: Floats
    """[channels, steps], all finite."""
    label: int = 0
    """1 for crossing, -1 for clear, 0 if it has no label."""
    group: str = ""
    """Episodes of one group stay in one fold. Empty: the episode is a group of its own."""
    start: int = 0
    """The time of step 0, in nanoseconds."""
    stale: Flags | None = None
    """[steps]: where the input was stale. None if nowhere."""
    truth: Flags | None = None
    """[steps]: the ground truth at each step, where it was recorded."""
    time_to_crosswalk: Floats | None = None
    """[steps]: ego's distance to the crosswalk over its speed, where that was recorded."""
    overhead: Overhead | None = None
    lead: str = ""
    """Episodes of one group that name the same lead share a clock, and count its time once."""

    @property
    def steps(self) -> int:
        return self.values.shape[1]


@dataclass(frozen=True, eq=False)
class Dataset:
    channels: tuple[Channel, ...]
    period: int
    """Nanoseconds from one step to the next."""
    episodes: tuple[Episode, ...]

    @property
    def labels(self) -> Indices:
        return np.array([episode.label for episode in self.episodes], dtype=np.int64)

    @property
    def lengths(self) -> Indices:
        return np.array([episode.steps for episode in self.episodes], dtype=np.int64)

    def subset(self, indices: Iterable[int]) -> "Dataset":
        return replace(self, episodes=tuple(self.episodes[i] for i in indices))


def stated_groups(episodes: Sequence[Episode]) -> Indices:
    """Numbers the groups in order of appearance, so that their names play no part."""
    numbers: dict[str | int, int] = {}
    keys = (episode.group or index for index, episode in enumerate(episodes))
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def independent_groups(episodes: Sequence[Episode]) -> Indices:
    """The stated groups. If there is only one, its leads are the least alike."""
    groups = stated_groups(episodes)
    return groups if groups.any() else stated_groups([replace(e, group=e.lead) for e in episodes])
