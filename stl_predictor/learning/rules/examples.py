"""The steps that rules are learned from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Floats, Indices

FOLDS = 4


@dataclass(frozen=True)
class Examples:
    """Every array but the signal has one entry for each example."""

    signal: Mapping[str, Floats]
    """Each channel as [lanes, steps]. A lane is an episode, or all drives laid end to end."""
    lanes: Indices
    steps: Indices
    positive: Flags
    weights: Floats
    """In the loss. An episode, or a crossing, weighs about 1."""
    shares: Floats
    """How much each counts when the probabilities are calibrated."""
    groups: Indices
    """Examples of one group may be alike, so they are held out together."""
    folds: Indices

    def __len__(self) -> int:
        return len(self.steps)

    def pick(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [lanes, steps]."""
        return values[self.lanes, self.steps]
