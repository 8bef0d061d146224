"""The default method for episodes: one small vote of rules, which answers at every step."""

from dataclasses import replace

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.folds import fold_numbers, groups_of, most_folds
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.inputs import recent_spans, sayable, with_rules
from stl_predictor.learning.methods import episodes
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.rules.columns import Column, column_like, recent_columns
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.grower import Limits, P, RuleGrower
from stl_predictor.learning.rules.proposals import RecentProposer, is_plain_search
from stl_predictor.learning.rules.selection import select
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.model import Model
from stl_predictor.signals.stamps import SECOND

P.update(FOLDS=4, LAST=0.3, EX=20000, SUB=0.7, PROPS=1, WLAST=0.3, MASS=1.0)
LOOK_BACK = 2 * SECOND


def fit(dataset: Dataset, grower: Grower) -> Model:
    settings = grower.settings
    model = episodes.blank_model(dataset, settings, episodes.SURE_ENOUGH)
    model = replace(model, rates=sayable(model.rates, model.channels))
    examples = _examples(dataset, model, settings.seed)
    window = min(max(LOOK_BACK // model.period, 1), model.steps - 1)
    columns = list(recent_columns(examples, model.clock, []))
    if is_plain_search(settings):
        spans = [*recent_spans(window, model.period), MAX_STEP]
        for channel in list(model.rows)[:-1]:
            columns += recent_columns(examples, channel, spans)
    limits = Limits(settings.depth, settings.trees, settings.refine)
    sample = episodes.sample_of(dataset, model.rates) if model.whole_signals else None

    def new_grower(seen: Flags) -> RuleGrower:
        propose = None
        if sample:
            propose = AnchoredProposer(examples, sample, grower)
        elif not is_plain_search(settings) or settings.primitives == "both":
            propose = RecentProposer(examples, list(model.rows)[:-1], window, grower)
        return RuleGrower(examples, seen, columns, propose, limits)

    selection = select(examples, new_grower, settings.max_primitives, settings.jobs)
    return with_rules(model, selection and selection.rules)


class AnchoredProposer:
    def __init__(self, examples, sample, grower):
        self._examples, self._sample, self._grower = examples, sample, grower
        self._rng = np.random.default_rng(grower.settings.seed)
        self._known = set()

    def __call__(self, slopes: Floats, seen: Flags) -> list[Column]:
        ex, sample = self._examples, self._sample
        pressure = np.abs(slopes)
        by_step = np.bincount(ex.steps, pressure, sample.steps).cumsum()
        last = sample.steps - 1
        steps = [last] * P["PROPS"] + [
            int(np.searchsorted(by_step, by_step[-1] * q))
            for q in ([0.0001] if not self._known else []) + [self._rng.random() * (1 - P["WLAST"])]
        ]
        found = []
        for step in steps:
            weights = np.bincount(ex.lanes, pressure * (ex.steps >= step), len(sample))
            kept = (weights > 0) & (
                self._rng.random(len(sample)) < (P["SUB"] if self._known else 1)
            )
            part = replace(sample, steps=step + 1, weights=weights / weights.sum()).where(kept)
            test = self._grower.best_primitive(part)
            if test and test not in self._known:
                self._known.add(test)
                found.append(column_like(ex, test))
        return found


def _examples(dataset: Dataset, model: Model, seed: int) -> Examples:
    """Steps from all of each episode, with extra weight on the last, which gives the verdict."""
    lengths, labels, groups = dataset.lengths, dataset.labels, groups_of(dataset)
    stride = int(lengths.sum() // P["EX"]) + 1
    lanes, steps, weights = [], [], []
    last_share = P["WLAST"] if model.whole_signals else P["LAST"]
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
    folds = fold_numbers(labels, groups, min(P["FOLDS"], most_folds(labels, groups)), seed)
    return Examples(
        signal=model.signal(episodes.side_by_side(dataset)),
        lanes=lane_of,
        steps=np.concatenate(steps),
        positive=labels[lane_of] > 0,
        weights=weight_of * P["MASS"],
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
