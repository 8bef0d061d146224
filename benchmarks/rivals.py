"""Our formula and its rivals. Each learns, and gets its thresholds, on training drives."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.released import train_with
from stl_predictor.arrays import Floats, Indices
from stl_predictor.counting.alarms import DEADLINE, OperatingPoint, Scorer, best_within, within
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.data import Dataset, Episode
from stl_predictor.data.dataset import stated_groups
from stl_predictor.evaluation.outcomes import outcomes_of
from stl_predictor.learning import Options, train
from stl_predictor.learning.folds import make_folds
from stl_predictor.learning.formula.thresholds import clear_level
from stl_predictor.learning.options import DEFAULTS
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.running.alarm import label_steps
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import SECOND

BUDGETS = (2, 10)
WINDOW, LAG = 3 * SECOND, SECOND // 2
MOST_WINDOWS = 150_000

Votes = Callable[[Dataset], list[Floats]]
"""A probability at each step of each episode."""


class Detector(NamedTuple):
    run: Callable[[Dataset], tuple[list[Floats], list[Indices]]]
    """The probability and the answer at each step of each episode."""
    model: Model | None = None
    seconds: float = 0
    """Of CPU time, to train it."""


def scorer_of(dataset: Dataset, votes: Sequence[Floats]) -> Scorer:
    return Scorer(CountedSteps(dataset.episodes, dataset.period), votes)


def formula(seen: Dataset, most: int | None = None) -> list[Detector]:
    """Like each learner below, it gives one detector for each budget."""
    detectors = []
    for budget in BUDGETS:
        began = time.process_time()
        model = train(seen, Options(method="sliding", false_alarms=budget, max_primitives=most))
        detectors.append(detector_of(model, time.process_time() - began))
    return detectors


def released_vote(checkout: Path, seen: Dataset) -> list[Detector]:
    return [detector_of(*train_with(checkout, seen, budget)) for budget in BUDGETS]


def detector_of(model: Model, seconds: float) -> Detector:
    """It answers as the node does, which withholds `clear` until its conditions are known."""

    def run(dataset: Dataset) -> tuple[list[Floats], list[Indices]]:
        outcomes = outcomes_of(model, dataset, jobs=1)
        return [each.votes for each in outcomes], [each.labels for each in outcomes]

    return Detector(run, model, seconds)


def thresholded(votes: Votes, thresholds: Thresholds, seconds: float = 0) -> Detector:
    def run(dataset: Dataset) -> tuple[list[Floats], list[Indices]]:
        given = votes(dataset)
        return given, [label_steps(thresholds, each, True, holds=True) for each in given]

    return Detector(run, None, seconds)


def windows_of(dataset: Dataset, lag: int = LAG, every: int = 1) -> Floats:
    """A row a step: each channel at every `lag` of the last 3 s, and its latest change."""
    span, stride, rows = WINDOW // dataset.period, lag // dataset.period, []
    for episode in dataset.episodes:
        padded = np.pad(episode.values.astype(np.float32), ((0, 0), (span, 0)), mode="edge")
        lags = sliding_window_view(padded, span + 1, axis=1)[:, ::every, ::-stride]
        both = np.concatenate([lags, lags[..., :1] - lags[..., 1:2]], axis=2)
        rows.append(both.transpose(1, 0, 2).reshape(both.shape[1], -1))
    return np.concatenate(rows)


def truth_at(dataset: Dataset, every: int = 1) -> Floats:
    return np.concatenate([episode.truth[::every] for episode in dataset.episodes])


def gradient_boosting(seen: Dataset) -> list[Detector]:
    """Its thresholds come from votes out of fold, by group."""
    held_out: dict[int, Floats] = {}
    began = time.process_time()
    for kept, held in make_folds(seen.labels, stated_groups(seen.episodes), 3, seed=0):
        held_out.update(zip(held, _boosted(seen.subset(kept))(seen.subset(held)), strict=True))
    scorer = scorer_of(seen, [held_out[index] for index in sorted(held_out)])
    in_crossings = scorer.votes[scorer.steps.past_reaction()]
    points = _points(scorer, clear_level(in_crossings, DEFAULTS["sliding"]["clear_risk"]))
    votes, seconds = _boosted(seen), time.process_time() - began
    return [thresholded(votes, best_within(points, b).thresholds, seconds) for b in BUDGETS]


def _boosted(seen: Dataset) -> Votes:
    every = int(seen.lengths.sum()) // MOST_WINDOWS + 1
    booster = HistGradientBoostingClassifier(random_state=0)
    booster.fit(windows_of(seen, every=every), truth_at(seen, every))
    return lambda dataset: np.split(
        booster.predict_proba(windows_of(dataset))[:, 1], np.cumsum(dataset.lengths)[:-1]
    )


def stopping_for_a_crosswalk(seen: Dataset) -> list[Detector]:
    """The lead brakes so as to stop just before a crosswalk, with nothing else to stop for."""
    names = [channel.name for channel in seen.channels]
    change = Rate("", 0, LAG // seen.period)

    def braking(least: float, most: float, excused: tuple[str, ...], episode: Episode) -> Floats:
        signal = dict(zip(names, episode.values, strict=True))
        crosswalk, margin = signal["crosswalk_distance"], signal["stop_margin"]
        applies = (least < margin) & (margin < most) & (crosswalk < 35)
        for name in set(excused) & set(names):
            applies &= signal[name] > crosswalk + 5
        return -change.of(signal["lead_speed"], seen.period) * applies

    excuses = [(), ("lead_headway",), ("lead_headway", "stop_line_distance")]
    variants = product((-5, 0), (8, 20), excuses)
    return _best_of([partial(braking, *variant) for variant in variants], seen)


def time_to_collision(seen: Dataset) -> list[Detector]:
    def inverse(span: int, episode: Episode) -> Floats:
        closing = -episode.values[3] / np.maximum(episode.values[0], 0.5)
        return np.convolve(closing, np.ones(span) / span)[: episode.steps]

    return _best_of([partial(inverse, span) for span in (1, 5, 10)], seen)


def _best_of(scores: Sequence[Callable[[Episode], Floats]], seen: Dataset) -> list[Detector]:
    def votes(score: Callable[[Episode], Floats], dataset: Dataset) -> list[Floats]:
        odds = (np.maximum(score(episode), 0) for episode in dataset.episodes)
        return [each / (1 + each) for each in odds]

    curves = {score: _points(scorer_of(seen, votes(score, seen))) for score in scores}
    detectors = []
    for budget in BUDGETS:
        best = {score: best_within(points, budget) for score, points in curves.items()}
        score = max(best, key=lambda score, best=best: best[score].in_time)
        detectors.append(thresholded(partial(votes, score), best[score].thresholds))
    return detectors


def _points(scorer: Scorer, clear: float | None = None) -> list[OperatingPoint]:
    return within(scorer.operating_points(DEADLINE, clear), max(BUDGETS))
