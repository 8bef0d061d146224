"""The method for drives of any length: rules over the latest steps, and an alarm on a budget."""

import math
from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError, OptionError
from stl_predictor.learning import inputs
from stl_predictor.learning.boosting import rounded
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rules.budget import thresholds_within
from stl_predictor.learning.rules.grower import Restraints
from stl_predictor.learning.rules.lane import Lane, step_labels
from stl_predictor.learning.rules.offers import recent_offer
from stl_predictor.learning.rules.selection import select
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.labels import CLEAR, CROSSING, UNKNOWN
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import nanoseconds

MAX_VALUES = 400_000_000
"""Steps times channels, rates included. Training takes about 12 bytes a value."""
SPANS_IN_WINDOW = 6
USUAL_FALSE_ALARMS = 10.0
RIDGE = 0.4
"""Times the root of the crossings' weight. Drives past one place are more alike than they seem."""
LEAST_MIXED = 5.0
OVER_PRIOR = 1.5
"""Lenient, since the budget of false alarms holds back a vote that fits noise."""


def window_steps(dataset: Dataset, settings: Settings) -> int:
    return round(nanoseconds(settings.window) / dataset.period) + 1


def rates_of(dataset: Dataset, settings: Settings) -> tuple[Rate, ...]:
    if not settings.rates:
        return ()
    span = max(2, window_steps(dataset, settings) // SPANS_IN_WINDOW)
    return inputs.sayable(inputs.rates_for(dataset, span, with_growth=True), dataset.channels)


def check(dataset: Dataset, settings: Settings) -> None:
    steps, lengths = window_steps(dataset, settings), dataset.lengths
    if steps > lengths.max():
        raise OptionError(
            f"the window of {settings.window:g} s is {steps} steps, but the longest episode has "
            f"{lengths.max()}; shorten --window"
        )
    rows = len(dataset.channels) + len(rates_of(dataset, settings))
    inputs.check_size(int((lengths + steps).sum()) * rows, MAX_VALUES)
    for label, where in ((CROSSING, "in"), (CLEAR, "clear of")):
        if not any(label in step_labels(episode) for episode in dataset.episodes):
            raise DataError(
                f"no step is {where} a crossing, so there is one class only; add drives"
            )


def doubts(dataset: Dataset) -> list[str]:
    if all(episode.truth is not None for episode in dataset.episodes):
        return []
    return [
        "with one label an episode, a crossing is assumed to show in the episode's last "
        "window, and a clear episode to be clear throughout. To learn when crossings begin, "
        "record the ground-truth topic, or give crossing_start and crossing_end in --labels"
    ]


def fit(dataset: Dataset, grower: Grower) -> Model:
    settings, deadline = grower.settings, nanoseconds(grower.settings.deadline)
    model = Model(
        method=settings.method,
        channels=dataset.channels,
        period=dataset.period,
        steps=window_steps(dataset, settings),
        rates=rates_of(dataset, settings),
        thresholds=Thresholds.for_alarm(0.6),
    )
    lane = Lane(dataset, model, settings.seed)
    model = replace(model, prior=rounded(np.mean(lane.labels[lane.labels != UNKNOWN] == CROSSING)))
    examples = lane.examples(deadline)
    spans = inputs.recent_spans(model.steps - 1, model.period)
    offer = recent_offer(examples, list(model.rows), spans, grower)
    ridge = RIDGE * math.sqrt(examples.weights[examples.positive].sum())
    selection = select(examples, offer, Restraints(ridge, LEAST_MIXED, OVER_PRIOR, settings))
    if selection is None:
        return inputs.with_rules(model, None)
    budget = settings.false_alarms
    if budget is None and not doubts(dataset):
        budget = USUAL_FALSE_ALARMS
    if budget is not None:
        thresholds, held_out = thresholds_within(budget, lane, selection, deadline)
        if thresholds.crossing == 1:  # It cannot alarm, so its `clear` must mean more than usual.
            thresholds = replace(thresholds, clear=min(thresholds.clear, model.prior / 2))
        reached = {name: rounded(figure) for name, figure in held_out._asdict().items()}
        model = replace(model, thresholds=thresholds, training=reached)
    return inputs.with_rules(model, selection.rules)


METHOD = Method(
    defaults={
        "trees": 24,
        "depth": 4,
        "max_primitives": 24,
        "rates": True,
        "refine": True,
        "budget": 4_000,
        "window": 3.0,
        "false_alarms": None,
    },
    check=check,
    doubts=doubts,
    fit=fit,
)
