"""What the methods share: derived channels, a limit on the data's size, and short numbers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError
from stl_predictor.model import Model
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.model.definition.known_channels import known_as
from stl_predictor.signals.rates import Rate, unused_name

MOSTLY = 0.95


def rates_for_trees(dataset: Dataset, span: int) -> tuple[Rate, ...]:
    """A one-step rate shows the sharpest changes, and one over `span` shows them through noise."""
    kinds, channels = (("rate", 1), ("trend", span)), range(len(dataset.channels))
    return _named(dataset, (Rate(kind, row, steps) for kind, steps in kinds for row in channels))


def rates_for_a_formula(dataset: Dataset, span: int, growth: bool) -> tuple[Rate, ...]:
    """Of the lead's channels, only the rates that a driver has a word for.

    Only a size, such as a gap, has a growth: a share of a channel that crosses zero is noise.
    """
    meanings = [known_as(channel) for channel in dataset.channels]
    has_trend = {"", "lead_speed", "vx" if "vx" in meanings else "x"}
    above = np.sum([(episode.values > 0).sum(axis=1) for episode in dataset.episodes], axis=0)
    rates = []
    for row, meaning in enumerate(meanings):
        if meaning in has_trend:
            rates.append(Rate("trend", row, span))
        if growth and meaning in ("", "x") and above[row] >= MOSTLY * dataset.lengths.sum():
            rates.append(Rate("growth", row, 2 * span, relative=True))
    return _named(dataset, rates)


def _named(dataset: Dataset, rates: Iterable[Rate]) -> tuple[Rate, ...]:
    """Puts its channel's name before each rate's own."""
    names, named = {channel.name for channel in dataset.channels}, []
    for rate in rates:
        name = unused_name(f"{dataset.channels[rate.channel].name}_{rate.name}", names)
        names.add(name)
        named.append(replace(rate, name=name))
    return tuple(named)


def with_formula(model: Model, formula: ScaledFormula | None) -> Model:
    """Completes a model, and drops the rates that its formula does not use."""
    used = {each.primitive.predicate.channel for each in formula.conditions} if formula else set()
    return replace(model, formula=formula, rates=tuple(r for r in model.rates if r.name in used))


def check_size(values: int, limit: int) -> None:
    if values > limit:
        raise DataError(
            f"the data makes {values:,} values, past the limit of {limit:,} for training. "
            "Lower --rate, or use --no-rates or fewer channels"
        )


def rounded(number: float) -> float:
    """Six digits keep a model file readable, and free of one machine's last bits."""
    return float(f"{number:.6g}")
