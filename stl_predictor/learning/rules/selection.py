"""Chooses how many primitives a vote may have, and calibrates it, on examples that were held out."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.learning.calibration import fit_log_odds
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.grower import P, RuleGrower
from stl_predictor.learning.rules.weighing import losses
from stl_predictor.model.rules import Rules
from stl_predictor.parallel import on_threads, track

P.update(PATIENCE=5, OVER_PRIOR=2.0, NOISE=1.0, FLOOR=0.005)


class Selection(NamedTuple):
    rules: Rules
    """Learned from all the examples."""
    by_fold: list[Rules]
    """The same for each fold, learned without its examples."""


class _Trial(NamedTuple):
    """The folds' votes at one size."""

    by_fold: list[Rules]
    log_odds: Floats
    """Of each example, from the vote that did not see it."""
    losses: Floats
    """Of each group."""


def select(
    examples: Examples, new_grower: Callable[[Flags], RuleGrower], most: int, jobs: int
) -> Selection | None:
    """The smallest vote within noise of the best. None: no vote is clearly better than the prior."""
    held = [examples.folds == fold for fold in range(examples.folds.max() + 1)]
    growers = [new_grower(~out) for out in held]
    trials = [_trial(examples, growers, held)]
    best = 0
    for size in track(range(1, most + 1), "Growing rules", most):
        if not any(on_threads(RuleGrower.grow, growers, jobs)):
            break
        trials.append(_trial(examples, growers, held))
        if (
            trials[size].losses.sum()
            < trials[best].losses.sum() - P["FLOOR"] * trials[0].losses.sum() / 5
        ):
            best = size
        if size - best >= P["PATIENCE"]:
            break
    P["curve"] = [round(t.losses.sum(), 1) for t in trials]
    sizes = np.bincount(examples.groups, examples.weights)
    if not _is_better(trials[best], trials[0], sizes, P["OVER_PRIOR"]):
        return None
    size = next(
        n
        for n in range(1, best + 1)
        if not _is_better(
            trials[best], trials[n], sizes, P["NOISE"], P["FLOOR"] * trials[0].losses.sum()
        )
    )
    final = new_grower(np.ones(len(examples), bool))
    for _ in range(size):
        final.grow()
    final.settle(slack=P["SLACK"])
    line = _calibration(examples, trials[size].log_odds)
    return Selection(
        _scaled(final.rules(), *line), [_scaled(r, *line) for r in trials[size].by_fold]
    )


def _trial(examples: Examples, growers: list[RuleGrower], held: list[Flags]) -> _Trial:
    log_odds = np.empty(len(examples))
    for grower, out in zip(growers, held, strict=True):
        log_odds[out] = grower.log_odds[out]
    by_example = examples.weights * losses(log_odds, examples.positive)
    return _Trial([g.rules() for g in growers], log_odds, np.bincount(examples.groups, by_example))


def _is_better(
    trial: _Trial, other: _Trial, sizes: Floats, standard_errors: float, floor: float = 0
) -> bool:
    """The noise is measured between groups, each against the gain that its size would suggest."""
    gains = other.losses - trial.losses
    excess = gains - sizes * (gains.sum() / sizes.sum())
    count = np.count_nonzero(sizes)
    noise = np.sqrt(excess @ excess * count / max(count - 1, 1))
    return bool(gains.sum() > max(standard_errors * noise, floor))


def _calibration(examples: Examples, log_odds: Floats) -> tuple[float, float]:
    """Platt's method. One doubtful example for each class keeps a clean split from certainty."""
    positive, shares = examples.positive, examples.shares
    ones, zeros = shares[positive].sum(), shares[~positive].sum()
    targets = np.where(positive, (ones + 1) / (ones + 2), 1 / (zeros + 2))
    distinct, kind = np.unique(log_odds, return_inverse=True)
    slope, intercept = fit_log_odds(
        distinct, np.bincount(kind, shares * targets), np.bincount(kind, shares)
    )
    return max(slope, 0.0), intercept


def _scaled(rules: Rules, slope: float, intercept: float) -> Rules:
    scaled = [replace(rule, weight=round(float(slope * rule.weight), 2)) for rule in rules.rules]
    return Rules(
        round(float(slope * rules.intercept + intercept), 2), tuple(r for r in scaled if r.weight)
    )
