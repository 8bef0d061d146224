"""A model's channels and windows, in words."""

from typing import NamedTuple

from stl_predictor.logic.formulas import MAX_STEP, Predicate, number_text
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.known_channels import OF_THE_LEAD, known_as
from stl_predictor.model.definition.model import Model
from stl_predictor.model.words.meanings import MEANINGS
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import SECOND

_SAME_AS = {"x rate": "vx", "y rate": "vy", "z rate": "vz"}
_CLAUSES_OF_A_VOTE = 3
_LEVELS = {">": "above", ">=": "at or above", "<": "below", "<=": "at or below"}
_MIRRORED = str.maketrans("<>", "><")
_INSTANTS = {"recent": "", "fixed": "at {}", "ago": "{} ago"}
_WINDOWS = {
    "recent": ("throughout the last {first}", "at some moment in the last {first}"),
    "so far": ("all the time since the start", "at some moment since the start"),
    "fixed": ("all the time from {first} to {last}", "at some moment from {first} to {last}"),
    "ago": ("all the time from {first} to {last} ago", "at some moment from {first} to {last} ago"),
}
_INNER = ("at least once every {inner} {window}", "for {inner} on end {window}")
"""Both have the words for every step of a window, and then those for some step."""


class Quantity(NamedTuple):
    name: str
    unit: str = ""
    opposite: str = ""
    """A name for its negative, which reads better against a negative threshold."""


class Vocabulary:
    def __init__(self, model: Model) -> None:
        self.clock, self.seconds_per_step = model.clock, model.period / SECOND
        self.now = model.steps - 1 if model.sliding else None
        """The step that is the present, for trees over a sliding window."""
        self.most_clauses = len(model.primitives) if model.formula else _CLAUSES_OF_A_VOTE
        self.made_up = {} if model.formula else model.spans
        """For how many steps a condition on each channel is judged without true values."""
        self.keys: dict[str, str] = {}
        """For each channel with a known meaning, the name of that meaning."""
        self.quantities: dict[str, Quantity] = {}
        self._shares = {rate.name for rate in model.rates if rate.relative}
        for channel in model.channels:
            unit = channel.unit or OF_THE_LEAD.get(known_as(channel), channel).unit
            self._learn(channel.name, known_as(channel), Quantity(channel.name, unit))
        self.rows = {key: model.rows[channel] for channel, key in self.keys.items()}
        """By the name of its meaning, where a step's row has each input."""
        for rate in model.rates:
            source = model.channels[rate.channel]
            key = f"{known_as(source)} {'growth' if rate.relative else 'rate'}"
            quantity = _rate_of(self.quantities[source.name], rate)
            self._learn(rate.name, _SAME_AS.get(key, key), quantity)
        self.meanings = {channel: MEANINGS[key] for channel, key in self.keys.items()}
        if model.clock:
            self.quantities[model.clock] = Quantity("the time since the start", "s")

    def _learn(self, channel: str, key: str, quantity: Quantity) -> None:
        if key in MEANINGS:
            self.keys[channel], quantity = key, Quantity(MEANINGS[key].name, quantity.unit)
        self.quantities[channel] = quantity

    def size(self, channel: str, value: float) -> str:
        """With its unit, and without its sign."""
        if channel in self._shares:
            return f"{abs(value) * 100:.4g}% a second"
        return f"{abs(value):.4g} {self.quantities[channel].unit}"

    def say(self, primitive: Primitive, seen: float | None = None) -> str:
        """The primitive as a statement, with its decisive value if that is given."""
        predicate, sign = primitive.predicate, 1
        name, unit, opposite = self.quantities[predicate.channel]
        comparison = predicate.comparison
        if opposite and predicate.threshold < 0:
            name, sign, comparison = opposite, -1, comparison.translate(_MIRRORED)
        when, threshold = self.when(primitive), number_text(sign * predicate.threshold)
        value = "" if seen is None else f"(seen: {number_text(sign * _rounded(seen, predicate))})"
        words = name, "was" if when else "is", _LEVELS[comparison], threshold, unit, when, value
        return " ".join(filter(None, words))

    def seconds(self, steps: int) -> str:
        return f"{steps * self.seconds_per_step:.6g} s"

    def when(self, primitive: Primitive) -> str:
        """Its window, and whether every step of it is meant. It is empty for the present step."""
        if primitive.past or self.now is not None:
            # In steps ago.
            oldest = primitive.horizon if primitive.past else self.now or 0
            first, last = oldest - primitive.start, oldest - primitive.horizon
            kind = "so far" if primitive.end == MAX_STEP else "ago" if last else "recent"
        else:
            kind, first, last = "fixed", primitive.start, primitive.horizon
        if first == last:
            return _INSTANTS[kind].format(self.seconds(last))
        some = not primitive.always
        window = _WINDOWS[kind][some].format(first=self.seconds(first), last=self.seconds(last))
        if primitive.inner:
            return _INNER[some].format(inner=self.seconds(primitive.inner), window=window)
        return window


def _rounded(value: float, predicate: Predicate) -> float:
    """Rounds no further than leaves the value on its own side of the threshold."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(3, 18))
    side = predicate.holds(value)
    return next(c for c in candidates if predicate.holds(c) == side)


def _rate_of(source: Quantity, rate: Rate) -> Quantity:
    name, unit, _ = source
    if rate.relative:
        return Quantity(f"the relative rise of {name}", "a second", f"the relative fall of {name}")
    unit = f"{unit}^2" if unit.endswith("/s") else f"{unit}/s" if unit else "a second"
    return Quantity(f"the rise of {name}", unit, f"the fall of {name}")
