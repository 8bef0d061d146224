"""What a driver would say of each channel of the lead.

Each template follows the words "the lead". Its verb stands in braces, to take the tense.
"""

from collections.abc import Mapping
from typing import NamedTuple

PRESENT = {"is": "is", "has": "has", "will stop": "will stop"}
PAST = {"is": "was", "has": "had", "will stop": "was going to stop"}
COASTING = PRESENT | {"will stop": "could stop"}


class Meaning(NamedTuple):
    name: str
    positive: str
    negative: str
    zero: str
    """These three tell a value, by its sign."""
    slight: float = 0.05
    """A driver would not notice less."""
    not_negative: str = ""
    """For a condition that only rules out a negative value, whatever noise makes of the rest."""
    bounds: Mapping[str, str] = {}
    """For comparisons that "over" and "under" would tell badly: with a positive threshold (+),
    a negative one (-), or the value that stands for nothing within reach (cap)."""
    is_aside: bool = False
    """It is worth a mention only if a driver would notice it."""


# A sentence keeps this order. A rate is named for the channel that it comes from.
MEANINGS = {
    "lead_speed": Meaning(
        "the lead's speed",
        "{is} doing {size}",
        "{is} reversing at {size}",
        "{is} standing",
        slight=0.5,
        bounds={"< +": "{is} doing {bound}"},
    ),
    "lead_speed rate": Meaning(
        "the lead's acceleration",
        "{is} speeding up at {size}",
        "{is} braking at {size}",
        "{is} holding its speed",
        slight=0.3,
        not_negative="{is} not braking",
    ),
    "crosswalk_distance": Meaning(
        "the distance to the crosswalk",
        "{is} {size} from the crosswalk",
        "{is} {size} past the crosswalk's edge",
        "{is} at the crosswalk",
        bounds={
            "> cap": "{has} no crosswalk ahead",
            "< cap": "{has} a crosswalk ahead",
            "> +": "{has} no crosswalk within {size}",
            "< +": "{is} within {size} of a crosswalk",
        },
    ),
    "stop_margin": Meaning(
        "the lead's margin for stopping before the crosswalk",
        "{will stop} {size} before the crosswalk",
        "{will stop} {size} past the crosswalk's edge",
        "{will stop} at the crosswalk",
        bounds={
            "> cap": "{has} no crosswalk ahead",
            "< cap": "{has} a crosswalk ahead",
            "> +": "{will stop} {bound} short of any crosswalk",
            "< +": "{will stop} no sooner than {size} before a crosswalk",
            "> -": "{will stop} no more than {size} past the edge of any crosswalk",
            "> -cap": "{is} slow or slowing for any crosswalk ahead",
            "< -cap": "{is} not stopping for the crosswalk",
        },
    ),
    "stop_line_distance": Meaning(
        "the distance to a stop line",
        "{is} {size} from a stop line",
        "{is} {size} past a stop line",
        "{is} at a stop line",
        bounds={
            "> cap": "{has} no stop line ahead",
            "< cap": "{has} a stop line ahead",
            "> +": "{has} no stop line within {size}",
            "< +": "{is} within {size} of a stop line",
        },
    ),
    "lead_headway": Meaning(
        "the gap ahead of the lead",
        "{is} {size} behind the next vehicle",
        "{is} {size} past the next vehicle",
        "{is} level with the next vehicle",
        bounds={
            "> cap": "{has} no vehicle ahead",
            "< cap": "{has} a vehicle ahead",
            "> +": "{has} no vehicle within {size} ahead",
            "< +": "{has} a vehicle within {size} ahead",
        },
    ),
    "x": Meaning(
        "the gap to the lead",
        "{is} {size} ahead",
        "{is} {size} behind",
        "{is} beside us",
        bounds={"< +": "{is} {bound} ahead"},
    ),
    "y": Meaning(
        "the lead's offset to the left",
        "{is} {size} to our left",
        "{is} {size} to our right",
        "{is} straight ahead",
        slight=0.5,
        is_aside=True,
    ),
    "z": Meaning(
        "the lead's height above ego",
        "{is} {size} above us",
        "{is} {size} below us",
        "{is} level with us",
        slight=0.5,
        is_aside=True,
    ),
    "vx": Meaning(
        "the opening speed",
        "{is} pulling away at {size}",
        "{is} coming closer at {size}",
        "{is} keeping its distance",
        slight=0.3,
        not_negative="{is} not coming closer",
    ),
    "vx rate": Meaning(
        "the lead's relative acceleration",
        "{is} speeding up at {size} relative to us",
        "{is} braking at {size} relative to us",
        "{is} matching our acceleration",
        slight=0.3,
        not_negative="{is} not braking relative to us",
    ),
    "vy": Meaning(
        "the lead's drift to the left",
        "{is} drifting left at {size}",
        "{is} drifting right at {size}",
        "{is} keeping its line",
        slight=0.5,
        is_aside=True,
    ),
    "vy rate": Meaning(
        "the lead's swerve to the left",
        "{is} swerving left at {size}",
        "{is} swerving right at {size}",
        "{is} steering steadily",
        slight=1,
        is_aside=True,
    ),
    "vz": Meaning(
        "the lead's climb",
        "{is} climbing at {size}",
        "{is} descending at {size}",
        "{is} level with us",
        slight=0.5,
        is_aside=True,
    ),
    "x growth": Meaning(
        "the share of the gap gained",
        "{is} widening the gap by {size}",
        "{is} closing the gap by {size}",
        "{is} keeping its distance",
        slight=0.02,
        not_negative="{is} not closing the gap",
    ),
}
