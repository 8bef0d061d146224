"""What a learner is offered: derived channels, and windows that end now."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logit

from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError
from stl_predictor.model import Model
from stl_predictor.model.definition.known_channels import known_as
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.words.vocabulary import has_words
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate, unused_name
from stl_predictor.signals.stamps import SECOND

MOSTLY = 0.95
SHORTEST_SPAN = SECOND // 2


def rates_for(dataset: Dataset, span: int, with_growth: bool = False) -> tuple[Rate, ...]:
    """A one-step rate shows the sharpest changes, and one over `span` shows them through noise."""
    everything = range(len(dataset.channels))
    kinds: list[tuple[str, int, bool, Sequence[int]]] = [
        ("rate", 1, False, everything),
        ("trend", span, False, everything),
    ]
    if with_growth:
        kinds.append(("growth", 2 * span, True, _positive_channels(dataset)))
    names, rates = {channel.name for channel in dataset.channels}, []
    for suffix, steps, relative, channels in kinds:
        for index in channels:
            name = unused_name(f"{dataset.channels[index].name}_{suffix}", names)
            names.add(name)
            rates.append(Rate(name, index, steps, relative))
    return tuple(rates)


def _positive_channels(dataset: Dataset) -> list[int]:
    """Sizes, such as a gap. A share of a channel that crosses zero is only noise."""
    above = np.sum([(episode.values > 0).sum(axis=1) for episode in dataset.episodes], axis=0)
    return np.flatnonzero(above >= MOSTLY * dataset.lengths.sum()).tolist()


def sayable(rates: Sequence[Rate], channels: Sequence[Channel]) -> tuple[Rate, ...]:
    """Leaves out those rates of the lead's channels that mean nothing to a driver."""
    return tuple(
        rate
        for rate in rates
        if not known_as(source := channels[rate.channel]) or has_words(source, rate.relative)
    )


def recent_spans(longest: int, period: int) -> list[int]:
    """Windows that end now, in steps: half a second, doubled until it reaches the longest."""
    spans, span = [], max(round(SHORTEST_SPAN / period), 1)
    while span < longest:
        spans.append(span)
        span *= 2
    return [*spans, longest] if longest else []


def with_rules(model: Model, rules: Rules | None) -> Model:
    """Completes a model, and drops the rates that its rules do not use."""
    rules = rules or Rules(round(float(logit(model.prior)), 2), ())
    used = {primitive.predicate.channel for primitive in rules.primitives}
    return replace(model, rules=rules, rates=tuple(r for r in model.rates if r.name in used))


def check_size(values: int, limit: int) -> None:
    if values > limit:
        raise DataError(
            f"the data makes {values:,} values, past the limit of {limit:,} for training. "
            "Lower --rate, or use --no-rates or fewer channels"
        )
