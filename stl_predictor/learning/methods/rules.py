"""The default method for episodes: one small vote of rules, which answers at every step."""

from dataclasses import replace
from functools import partial

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.learning import inputs
from stl_predictor.learning.folds import fold_numbers, groups_of, most_folds
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.methods import episodes
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.rules.columns import recent_columns
from stl_predictor.learning.rules.examples import FOLDS, Examples
from stl_predictor.learning.rules.grower import Restraints
from stl_predictor.learning.rules.offers import AnchoredProposer, Offer, recent_offer
from stl_predictor.learning.rules.selection import select
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.model import Model, Thresholds
from stl_predictor.signals.stamps import SECOND

LOOK_BACK = 2 * SECOND
ENOUGH_EXAMPLES = 20_000
LAST_STEP_OF_DRIVE, LAST_STEP_OF_SIGNAL = 0.4, 0.9
"""The share of an episode's weight that lies on its last step, which gives the verdict."""
RIDGE = 1.0
OVER_PRIOR_DRIVES, OVER_PRIOR_SIGNALS = 1.5, 3.0
"""In standard errors. Strict for whole signals, which offer far more windows to choose from."""
LEAST_MIXED_DRIVES, LEAST_MIXED_SIGNALS = 5.0, 15.0
"""With windows anywhere to choose from, a few episodes can always be told apart by chance."""
CLOCK_FAVOUR = 2.0
"""Otherwise a channel that merely drifts, as on a hill, would stand in for the time."""
SURE_ON_THE_ROAD = 0.75
"""A driver acts on the first answer, so it should seldom be taken back."""


def fit(dataset: Dataset, grower: Grower) -> Model:
    settings = grower.settings
    model = episodes.blank_model(dataset, settings, episodes.SURE_ENOUGH)
    model = replace(model, rates=inputs.sayable(model.rates, model.channels))
    if not model.whole_signals:
        # However rare crossings are, `clear` must take more than their rarity.
        clear = min(1 - SURE_ON_THE_ROAD, model.prior / 2)
        model = replace(model, thresholds=Thresholds(SURE_ON_THE_ROAD, clear))
    examples = examples_of(dataset, model, settings.seed)
    offer = offer_for(dataset, model, examples, grower)
    least_mixed = LEAST_MIXED_SIGNALS if model.whole_signals else LEAST_MIXED_DRIVES
    over_prior = OVER_PRIOR_SIGNALS if model.whole_signals else OVER_PRIOR_DRIVES
    selection = select(examples, offer, Restraints(RIDGE, least_mixed, over_prior, settings))
    return inputs.with_rules(model, selection.rules if selection else None)


def offer_for(dataset: Dataset, model: Model, examples: Examples, grower: Grower) -> Offer:
    """A window that has closed grows old, so only whole signals get such windows."""
    *channels, clock = model.rows
    longest = min(max(LOOK_BACK // model.period, 1), model.steps - 1)
    spans = [*inputs.recent_spans(longest, model.period), MAX_STEP]
    columns, new_proposer = recent_offer(examples, channels, spans, grower)
    if columns:
        columns += [c._replace(favour=CLOCK_FAVOUR) for c in recent_columns(examples, clock, [])]
    if model.whole_signals:
        sample = episodes.sample_of(dataset, model.rates)
        new_proposer = partial(AnchoredProposer, examples, sample, grower)
    return Offer(columns, new_proposer)


def examples_of(dataset: Dataset, model: Model, seed: int) -> Examples:
    """Steps from all of each episode, each weighted for those up to the next."""
    lengths, labels, groups = dataset.lengths, dataset.labels, groups_of(dataset)
    stride = int(lengths.sum() // ENOUGH_EXAMPLES) + 1
    lanes, steps, weights = [], [], []
    last_share = LAST_STEP_OF_SIGNAL if model.whole_signals else LAST_STEP_OF_DRIVE
    for lane, length in enumerate(lengths.tolist()):
        chosen = np.arange(1 + lane % stride, length - 1, stride)
        chosen = np.unique(np.r_[chosen, min(1, length - 1), length - 1])
        spans = np.diff(chosen, append=length)
        weight = (1 - last_share) * spans / spans.sum()
        weight[-1] += last_share
        lanes.append(np.full(len(chosen), lane))
        steps.append(chosen)
        weights.append(weight)
    lane_of, weight_of = np.concatenate(lanes), np.concatenate(weights)
    folds = fold_numbers(labels, groups, min(FOLDS, most_folds(labels, groups)), seed)
    return Examples(
        signal=model.signal(episodes.side_by_side(dataset)),
        lanes=lane_of,
        steps=np.concatenate(steps),
        positive=labels[lane_of] > 0,
        weights=weight_of,
        shares=weight_of,
        groups=groups[lane_of],
        folds=folds[lane_of],
    )


METHOD = Method(
    defaults={
        "trees": 24,
        "depth": 4,
        "max_primitives": 16,
        "rates": True,
        "refine": True,
        "budget": 2_000,
    },
    check=episodes.check_with_folds,
    doubts=episodes.doubts,
    fit=fit,
)
