"""What a driver would say of each channel of the lead."""

from collections.abc import Callable
from typing import NamedTuple

from stl_predictor.signals.scene.segments import REACH

OVERSHOOT = 10.0
"""In metres. A lead that would stop further past a crosswalk is not stopping for it."""


class Phrases(NamedTuple):
    """What the lead does, by the value's sign. Each starts with `is`, `has` or `will`."""

    positive: str
    negative: str = ""
    zero: str = ""
    far_positive: str = ""
    far_negative: str = ""
    """For a distance that is capped because nothing is within reach."""


class Meaning(NamedTuple):
    name: str
    opposite: str
    """A name for its negative."""
    phrases: Phrases
    """With `{}` for the value's size."""
    within: Phrases = Phrases("")
    """For a size below a bound, where there is a better way than to deny the phrase."""
    slight: float = 0
    """A driver would not notice less."""
    is_aside: bool = False
    """It is worth a mention only if a driver would notice it."""
    warns: Callable[[float], bool] = lambda _: False
    """Whether a value sounds like a crossing."""
    calms: Callable[[float], bool] = lambda _: False
    """Whether it sounds like none."""


# A sentence keeps this order. A rate is named for the channel that it comes from.
MEANINGS = {
    "lead_speed": Meaning(
        "the lead's speed",
        "",
        Phrases("is doing {}", "is reversing at {}", "is standing"),
        within=Phrases("is doing under {}"),
        slight=0.3,
    ),
    "lead_speed rate": Meaning(
        "the lead's acceleration",
        "the lead's braking",
        Phrases("is speeding up at {}", "is braking at {}", "is holding its speed"),
        slight=0.3,
        warns=lambda value: value < -1,
        calms=lambda value: value >= 0.3,
    ),
    "crosswalk_distance": Meaning(
        "the distance to the crosswalk",
        "the way past the crosswalk's edge",
        Phrases(
            "is {} from the crosswalk",
            "is {} past the crosswalk's edge",
            "is at the crosswalk",
            "has no crosswalk ahead",
        ),
        within=Phrases("is within {} of the crosswalk"),
        calms=lambda value: value >= REACH,
    ),
    "stop_margin": Meaning(
        "the lead's margin for stopping before the crosswalk",
        "the lead's overshoot of the crosswalk",
        Phrases(
            "will stop {} before the crosswalk",
            "will stop {} past the crosswalk's edge",
            "will stop at the crosswalk",
            "has no crosswalk ahead",
            "is not stopping for the crosswalk",
        ),
        within=Phrases(
            "will get within {} of the crosswalk", "will stop at most {} past the crosswalk's edge"
        ),
        warns=lambda margin: -1 < margin < 15,
        calms=lambda margin: not -OVERSHOOT < margin < REACH,
    ),
    "stop_line_distance": Meaning(
        "the distance to a stop line",
        "the way past a stop line",
        Phrases(
            "is {} from a stop line",
            "is {} past a stop line",
            "is at a stop line",
            "has no stop line ahead",
        ),
        within=Phrases("is within {} of a stop line"),
    ),
    "lead_headway": Meaning(
        "the gap ahead of the lead",
        "",
        Phrases(
            "is {} behind the next vehicle",
            zero="is level with the next vehicle",
            far_positive="has no vehicle in front",
        ),
        within=Phrases("is within {} of the next vehicle"),
    ),
    "x": Meaning(
        "the gap to the lead",
        "",
        Phrases("is {} ahead", "is {} behind", "is beside us"),
        within=Phrases("is under {} ahead"),
    ),
    "y": Meaning(
        "the lead's offset to the left",
        "the lead's offset to the right",
        Phrases("is {} to our left", "is {} to our right", "is straight ahead"),
        slight=0.5,
        is_aside=True,
    ),
    "z": Meaning(
        "the lead's height above ego",
        "the lead's depth below ego",
        Phrases("is {} above us", "is {} below us", "is level with us"),
        slight=0.5,
        is_aside=True,
    ),
    "vx": Meaning(
        "the opening speed",
        "the closing speed",
        Phrases("is pulling away at {}", "is coming closer at {}", "is keeping its distance"),
        slight=0.3,
        warns=lambda value: value < -2,
        calms=lambda value: value >= 0.3,
    ),
    "vx rate": Meaning(
        "the lead's relative acceleration",
        "the lead's relative braking",
        Phrases(
            "is speeding up at {} relative to us",
            "is braking at {} relative to us",
            "is matching our acceleration",
        ),
        slight=0.3,
        warns=lambda value: value < -1,
        calms=lambda value: value >= 0.3,
    ),
    "vy": Meaning(
        "the lead's drift to the left",
        "the lead's drift to the right",
        Phrases("is drifting left at {}", "is drifting right at {}", "is keeping its line"),
        slight=0.5,
        is_aside=True,
    ),
    "vy rate": Meaning(
        "the lead's swerve to the left",
        "the lead's swerve to the right",
        Phrases("is swerving left at {}", "is swerving right at {}", "is steering steadily"),
        slight=1,
        is_aside=True,
    ),
    "vz": Meaning(
        "the lead's climb",
        "the lead's descent",
        Phrases("is climbing at {}", "is descending at {}", "is level with us"),
        slight=0.5,
        is_aside=True,
    ),
    "x growth": Meaning(
        "the share of the gap gained",
        "the share of the gap lost",
        Phrases("is widening the gap by {}", "is closing the gap by {}", "is keeping its distance"),
        slight=0.02,
        warns=lambda value: value < -0.15,
        calms=lambda value: value >= 0.02,
    ),
}
