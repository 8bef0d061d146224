"""Which rates of change a method learns from, beside the channels themselves."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.model.definition.known_channels import known_as
from stl_predictor.signals.rates import Rate, unused_name

MOSTLY = 0.95
"""A channel that is positive for this share of the time is a size."""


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
