"""What to take from the data, and how to turn it into steps."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from stl_predictor.errors import OptionError
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import CROSSING_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.lead import LeadRule
from stl_predictor.signals.stamps import SECOND

LONGEST_DURATION = 10**8 * SECOND
"""About three years. Sums of such times stay within 64 bits."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Times are in nanoseconds. The defaults of `timeout` and `gap` are the node's."""

    channels: tuple[Channel, ...] = ()
    """Empty: the six default channels of a bag, and every channel of a table or an array."""
    context: bool = False
    """The channels are the context channels that all of the data allows, before any given."""
    map: Path | None = None
    """None: the map in each recording's own folder, or in the nearest folder above it."""
    period: int | None = None
    """None: the data's own."""
    upsample: bool = True
    """Whether a table or an array may be slower than `period`, so that steps repeat its samples."""
    timeout: int | None = None
    gap: int | None = None
    labels: Path | None = None
    """A label table for the bags."""
    label_topic: str = CROSSING_TOPIC
    labelled: bool = True
    """Refuse an episode that has no label."""
    uses_labels: bool = True
    """If not, bags are not labelled by hindsight, and no warning is about labels."""
    ego_topic: str | None = None
    lead_topic: str | None = None
    """The lead's odometry or an object list, to work out the relative state from."""
    lead_rule: LeadRule = field(default_factory=LeadRule)
    definitions: tuple[Path, ...] = ()
    """Folders of .msg files, for types that a bag does not define."""
    overhead: bool = False
    """Fill in `Episode.overhead` even where no channel or label needs the world-frame states."""
    skip_bad: bool = False
    jobs: int = -1

    def __post_init__(self) -> None:
        for name in ("period", "timeout", "gap"):
            duration = getattr(self, name)
            if duration is not None and not 0 < duration <= LONGEST_DURATION:
                raise OptionError(f"the {name} must lie between a nanosecond and three years")
        context = CONTEXT_CHANNELS if self.context else ()
        for name, count in Counter(channel.name for channel in (*context, *self.channels)).items():
            if count > 1:
                raise OptionError(f"the channel '{name}' is given {count} times")
        if self.jobs == 0:
            raise OptionError("the number of jobs must not be 0")
