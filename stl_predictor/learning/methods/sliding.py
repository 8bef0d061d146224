"""The method for drives of any length: rules over the latest steps, and an alarm on a budget."""

from dataclasses import replace

import numpy as np

from stl_predictor.arrays import Flags, Indices
from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.errors import DataError, OptionError
from stl_predictor.learning import alarms, inputs
from stl_predictor.learning.boosting import rounded
from stl_predictor.learning.folds import deal, stated_groups
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rules.columns import recent_columns
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.grower import Limits, P, RuleGrower
from stl_predictor.learning.rules.proposals import RecentProposer, is_plain_search
from stl_predictor.learning.rules.selection import Selection, select
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.trees import CLEAR, CROSSING, UNKNOWN
from stl_predictor.model.vote import probabilities_of
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import SECOND, nanoseconds

P.update(SFOLDS=4, POS=15000, NEG=40000, TAIL=0.1, NEGW=0.1, RAMP=1.0, TAILT=1e9, EARLY=1)
MAX_VALUES = 400_000_000
"""Steps times channels, rates included. Training takes about 12 bytes a value."""
SPANS_IN_WINDOW = 6
USUAL_FALSE_ALARMS = 10.0
STRETCH = 60 * SECOND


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


def doubts(dataset: Dataset) -> list[str]:
    if all(episode.truth is not None for episode in dataset.episodes):
        return []
    return [
        "with one label an episode, a crossing is assumed to show in the episode's last "
        "window, and a clear episode to be clear throughout. To learn when crossings begin, "
        "record the ground-truth topic, or give crossing_start and crossing_end in --labels"
    ]


def step_labels(episode: Episode) -> Indices:
    """The label of each step, or UNKNOWN where there is none to learn from."""
    if episode.truth is not None:
        labels = np.where(episode.truth, CROSSING, CLEAR)
    else:
        labels = np.full(episode.steps, UNKNOWN if episode.label == CROSSING else episode.label)
        labels[-1] = episode.label
    return labels if episode.stale is None else np.where(episode.stale, UNKNOWN, labels)


class Lane:
    """All drives end to end. Copies of its first step go before each, so no window spans two."""

    def __init__(self, dataset: Dataset, model: Model) -> None:
        lead_in = model.steps - 1
        ends = np.cumsum(dataset.lengths + lead_in)
        self.places = [
            slice(end - e.steps, end) for e, end in zip(dataset.episodes, ends, strict=True)
        ]
        self.signal = {name: np.empty((1, ends[-1])) for name in model.rows}
        self.labels = np.zeros(ends[-1], np.int8)
        self.truth = np.zeros(ends[-1], bool)
        self.is_timed = np.zeros(ends[-1], bool)
        self.groups = np.repeat(stated_groups(dataset), dataset.lengths + lead_in)
        for episode, place in zip(dataset.episodes, self.places, strict=True):
            for name, values in model.signal(episode.values).items():
                self.signal[name][0, place.start - lead_in : place.start] = values[0]
                self.signal[name][0, place] = values
            self.labels[place] = step_labels(episode)
            if episode.truth is not None:
                self.truth[place] = episode.truth


def fit(dataset: Dataset, grower: Grower) -> Model:
    settings = grower.settings
    model = Model(
        method=settings.method,
        channels=dataset.channels,
        period=dataset.period,
        steps=window_steps(dataset, settings),
        rates=rates_of(dataset, settings),
        thresholds=Thresholds.for_alarm(0.6),
    )
    lane = Lane(dataset, model)
    for label, kind in ((CROSSING, "in"), (CLEAR, "clear of")):
        if label not in lane.labels:
            raise DataError(f"no step is {kind} a crossing, so there is one class only; add drives")
    groups, folds = _folds(lane, model.period, settings.seed)
    examples = _examples(lane, groups, folds, model.period, nanoseconds(settings.deadline))
    span, columns = model.steps - 1, []
    if is_plain_search(settings):
        for channel in model.rows:
            columns += recent_columns(examples, channel, inputs.recent_spans(span, model.period))
    limits = Limits(settings.depth, settings.trees, settings.refine)
    needs_solver = not is_plain_search(settings) or settings.primitives == "both" or P.get("SOLVE")

    def new_grower(seen: Flags) -> RuleGrower:
        propose = RecentProposer(examples, list(model.rows), span, grower) if needs_solver else None
        return RuleGrower(examples, seen, columns, propose, limits)

    selection = select(examples, new_grower, settings.max_primitives, settings.jobs)
    prior = rounded(float(np.mean(lane.labels[lane.labels != UNKNOWN] == CROSSING)))
    model = replace(model, prior=prior)
    if selection and (settings.false_alarms is not None or lane.truth.any()):
        model = _within_budget(model, dataset, lane, folds, selection, settings)
    return inputs.with_rules(model, selection and selection.rules)


def _folds(lane: Lane, period: int, seed: int) -> tuple[Indices, Indices]:
    groups, positive = lane.groups, lane.labels == CROSSING
    if len(np.unique(groups[positive])) < P["SFOLDS"]:
        groups = np.cumsum(np.diff(positive.astype(int), prepend=0) < 0)
    count = max(min(P["SFOLDS"], len(np.unique(groups[positive]))), 2)
    return groups, deal(np.bincount(groups, positive), np.bincount(groups), count, seed)[groups]


def _examples(lane: Lane, groups, folds, period: int, deadline: int) -> Examples:
    seconds, limit = period / SECOND, max(deadline // period, 1)
    begins, ends = alarms.runs(lane.truth)
    importance = np.where(lane.labels == CLEAR, P["NEGW"] * seconds, 1.0)
    for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
        early = slice(max(begin - alarms.EARLY // period, 0), begin)
        if P["EARLY"]:
            importance[early][~lane.truth[early]] *= 1e-3
        ramp = np.arange(1, min(end - begin, limit + 1) + 1) ** P["RAMP"]
        importance[begin:end] = (
            P["TAIL"] * seconds * np.minimum(1, P["TAILT"] / ((end - begin) * seconds))
        )
        importance[begin : begin + len(ramp)] += ramp / ramp.sum()
    chosen, strides = [], []
    for label, most in ((CROSSING, P["POS"]), (CLEAR, P["NEG"])):
        steps = np.flatnonzero(lane.labels == label)
        stride = len(steps) // most + 1
        chosen.append(steps[::stride])
        strides.append(np.full(len(chosen[-1]), float(stride)))
    steps, stands_for = np.concatenate(chosen), np.concatenate(strides)
    return Examples(
        signal=lane.signal,
        lanes=np.zeros(len(steps), np.int64),
        steps=steps,
        positive=lane.labels[steps] == CROSSING,
        weights=importance[steps] * stands_for,
        shares=stands_for,
        groups=groups[steps],
        folds=folds[steps],
    )


def _within_budget(
    model: Model,
    dataset: Dataset,
    lane: Lane,
    folds: Indices,
    selection: Selection,
    settings: Settings,
) -> Model:
    log_odds = np.empty(len(folds))
    for fold, rules in enumerate(selection.by_fold):
        np.copyto(log_odds, rules.log_odds(lane.signal)[0], where=folds == fold)
    votes = probabilities_of(log_odds)
    drives = alarms.Drives(
        [votes[place] for place in lane.places],
        dataset.episodes,
        model.period,
        nanoseconds(settings.deadline),
    )
    budget = USUAL_FALSE_ALARMS if settings.false_alarms is None else settings.false_alarms
    point = drives.best_within(budget)
    reached = {
        name: rounded(getattr(point, name)) for name in ("detected", "in_time", "false_alarms")
    }
    return replace(model, thresholds=point.thresholds, training=reached)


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
