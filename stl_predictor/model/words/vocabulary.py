"""What a model's channels mean, in words."""

from stl_predictor.logic.english import Narrator, Quantity
from stl_predictor.model.definition.known_channels import OF_THE_LEAD, known_as
from stl_predictor.model.definition.model import Model
from stl_predictor.model.words.meanings import MEANINGS
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import SECOND

_SAME_AS = {"x rate": "vx", "y rate": "vy", "z rate": "vz"}
_CLAUSES_OF_A_VOTE = 3


def has_words(channel: Channel, relative: bool) -> bool:
    """Whether a driver could say what a rate of this channel of the lead means."""
    return _rate_key(channel, relative) in MEANINGS


def _rate_key(channel: Channel, relative: bool) -> str:
    key = f"{known_as(channel)} {'growth' if relative else 'rate'}"
    return _SAME_AS.get(key, key)


class Vocabulary:
    def __init__(self, model: Model) -> None:
        self.clock = model.clock
        self.most_clauses = len(model.primitives) if model.formula else _CLAUSES_OF_A_VOTE
        self.made_up = {} if model.formula else model.spans
        """For how many steps a condition on each channel is judged without true values."""
        self.keys: dict[str, str] = {}
        """For each channel with a known meaning, the name of that meaning."""
        self._shares = {rate.name for rate in model.rates if rate.relative}
        quantities = {}
        for channel in model.channels:
            unit = channel.unit or OF_THE_LEAD.get(known_as(channel), channel).unit
            unknown = Quantity(channel.name, unit)
            quantities[channel.name] = self._learn(channel.name, known_as(channel), unknown)
        self.rows = {key: model.rows[channel] for channel, key in self.keys.items()}
        """By the name of its meaning, where a step's row has each input."""
        for rate in model.rates:
            source = model.channels[rate.channel]
            key, unknown = _rate_key(source, rate.relative), _rate_of(quantities[source.name], rate)
            quantities[rate.name] = self._learn(rate.name, key, unknown)
        self.meanings = {channel: MEANINGS[key] for channel, key in self.keys.items()}
        if model.clock:
            quantities[model.clock] = Quantity("the time since the start", "s")
        now = model.steps - 1 if model.sliding else None
        self.narrator = Narrator(quantities, model.period / SECOND, now)

    def _learn(self, channel: str, key: str, unknown: Quantity) -> Quantity:
        if key not in MEANINGS:
            return unknown
        self.keys[channel] = key
        return Quantity(MEANINGS[key].name, unknown.unit)

    def size(self, channel: str, value: float) -> str:
        """With its unit, and without its sign."""
        if channel in self._shares:
            return f"{abs(value) * 100:.4g}% a second"
        return f"{abs(value):.4g} {self.narrator.quantities[channel].unit}"


def _rate_of(source: Quantity, rate: Rate) -> Quantity:
    name, unit, _ = source
    if rate.relative:
        return Quantity(f"the relative rise of {name}", "a second", f"the relative fall of {name}")
    unit = f"{unit}^2" if unit.endswith("/s") else f"{unit}/s" if unit else "a second"
    return Quantity(f"the rise of {name}", unit, f"the fall of {name}")
