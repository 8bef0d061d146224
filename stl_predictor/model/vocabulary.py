"""What a model's channels mean, in words. A channel is known by its topic and field."""

from typing import NamedTuple

from stl_predictor.logic.english import Narrator, Quantity
from stl_predictor.model.kinds import Model
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.segments import REACH
from stl_predictor.signals.stamps import SECOND


class Phrases(NamedTuple):
    """What the lead does, by the value's sign. Each starts with `is`, `has` or `will`."""

    positive: str
    negative: str
    zero: str = ""
    far_positive: str = ""
    far_negative: str = ""
    """For a distance that is capped because nothing is within reach."""


class Meaning(NamedTuple):
    name: str
    opposite: str
    """A name for its negative."""
    phrases: Phrases


# A sentence keeps this order. A rate is named for the channel that it comes from.
_MEANINGS = {
    "lead_speed": Meaning(
        "the lead's speed", "", Phrases("is doing {}", "is reversing at {}", "is standing")
    ),
    "lead_speed rate": Meaning(
        "the lead's acceleration",
        "the lead's braking",
        Phrases("is speeding up at {}", "is braking at {}", "is holding its speed"),
    ),
    "crosswalk_distance": Meaning(
        "the distance to the crosswalk",
        "the way into the crosswalk",
        Phrases(
            "is {} from the crosswalk",
            "is on the crosswalk",
            "is at the crosswalk",
            "has no crosswalk ahead",
        ),
    ),
    "stop_margin": Meaning(
        "the room left when it stops",
        "its overshoot of the crosswalk",
        Phrases(
            "will stop {} before the crosswalk",
            "will stop {} past the crosswalk's edge",
            "will stop at the crosswalk",
            "has no crosswalk ahead",
            "is not stopping for the crosswalk",
        ),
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
    ),
    "lead_headway": Meaning(
        "the gap ahead of the lead",
        "",
        Phrases("has {} to the next vehicle", "", "", "has no vehicle in front"),
    ),
    "x": Meaning("the gap to the lead", "", Phrases("is {} ahead", "is {} behind")),
    "y": Meaning(
        "the lead's offset to the left",
        "the lead's offset to the right",
        Phrases("is {} to our left", "is {} to our right", "is straight ahead"),
    ),
    "z": Meaning(
        "the lead's height above ego",
        "the lead's depth below ego",
        Phrases("is {} above us", "is {} below us", "is level with us"),
    ),
    "vx": Meaning(
        "the opening speed",
        "the closing speed",
        Phrases("is pulling away at {}", "is coming closer at {}", "is keeping its distance"),
    ),
    "vx rate": Meaning(
        "the lead's relative acceleration",
        "the lead's relative braking",
        Phrases(
            "is speeding up at {} relative to us",
            "is braking at {} relative to us",
            "is matching our acceleration",
        ),
    ),
    "vy": Meaning(
        "the lead's drift to the left",
        "the lead's drift to the right",
        Phrases("is drifting left at {}", "is drifting right at {}", "is keeping its line"),
    ),
    "vy rate": Meaning(
        "the lead's swerve to the left",
        "the lead's swerve to the right",
        Phrases("is swerving left at {}", "is swerving right at {}", "is not swerving"),
    ),
    "vz": Meaning(
        "the lead's climb",
        "the lead's descent",
        Phrases("is climbing at {}", "is descending at {}", "is keeping level with us"),
    ),
    "x growth": Meaning(
        "the share of the gap gained",
        "the share of the gap lost",
        Phrases("is widening the gap by {}", "is closing the gap by {}", "is keeping its distance"),
    ),
}
_SAME_AS = {"x rate": "vx", "y rate": "vy", "z rate": "vz"}
_KNOWN = {(c.topic.lstrip("/"), c.field): c.name for c in (*DEFAULT_CHANNELS, *CONTEXT_CHANNELS)}


def known_as(channel: Channel) -> str:
    """The usual name of a channel of the lead, or nothing."""
    return _KNOWN.get((channel.topic.lstrip("/"), channel.field), "")


def has_words(channel: Channel, relative: bool) -> bool:
    """Whether a driver could say what a rate of this channel of the lead means."""
    return _rate_key(channel, relative) in _MEANINGS


def _rate_key(channel: Channel, relative: bool) -> str:
    key = f"{known_as(channel)} {'growth' if relative else 'rate'}"
    return _SAME_AS.get(key, key)


class Vocabulary:
    def __init__(self, model: Model) -> None:
        self.clock = model.clock
        self.shares = {rate.name for rate in model.rates if rate.relative}
        self.keys: dict[str, str] = {}
        """For each channel with a known meaning, the name of that meaning."""
        quantities = {}
        for channel in model.channels:
            unknown = Quantity(channel.name, channel.unit)
            quantities[channel.name] = self._learn(channel.name, known_as(channel), unknown)
        for rate in model.rates:
            source = model.channels[rate.channel]
            unknown = _rate_of(quantities[source.name], rate)
            quantities[rate.name] = self._learn(
                rate.name, _rate_key(source, rate.relative), unknown
            )
        if model.clock:
            quantities[model.clock] = Quantity("the time since the start", "s")
        now = model.steps - 1 if model.sliding else None
        self.narrator = Narrator(quantities, model.period / SECOND, now)

    def _learn(self, channel: str, key: str, unknown: Quantity) -> Quantity:
        if key not in _MEANINGS:
            return unknown
        self.keys[channel] = key
        return Quantity(_MEANINGS[key].name, unknown.unit, _MEANINGS[key].opposite)

    def place(self, channel: str) -> int:
        """Where a clause on this channel of the lead belongs in a sentence."""
        return _PLACES[self.keys[channel]]

    def phrase(self, channel: str, value: float) -> str:
        """What the lead does at this value, with `{}` for the value's size."""
        phrases = _MEANINGS[self.keys[channel]].phrases
        signed = phrases.negative if value < 0 else phrases.positive
        if abs(value) >= REACH:
            return (phrases.far_negative if value < 0 else phrases.far_positive) or signed
        is_nil = abs(value) < (0.005 if channel in self.shares else 0.05)
        return (phrases.zero if is_nil else signed) or phrases.positive


_PLACES = {key: place for place, key in enumerate(_MEANINGS)}


def _rate_of(source: Quantity, rate: Rate) -> Quantity:
    name, unit, _ = source
    if rate.relative:
        return Quantity(f"the relative rise of {name}", "a second", f"the relative fall of {name}")
    unit = f"{unit}^2" if unit.endswith("/s") else f"{unit}/s" if unit else "a second"
    return Quantity(f"the rise of {name}", unit, f"the fall of {name}")
