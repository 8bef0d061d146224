"""Chooses how many primitives a vote has, and calibrates it, on examples that were held out."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from stl_predictor.arrays import Flags, Floats, sums_by
from stl_predictor.learning.calibration import calibrate
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.grower import Restraints, RuleGrower
from stl_predictor.learning.rules.offers import Offer
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.parallel import on_threads, track

WORSE = 2.0
"""A larger vote does harm if it loses to the best by this many standard errors."""
TOLERANCE, LEAST_TOLERANCE = 0.02, 0.03
"""What a smaller vote may lose: a share of what the best gains or leaves, and this much anyway."""
ROUNDING_SHARE = 0.003
"""The share of the loss that a rounder threshold may cost."""
PATIENCE = 6
"""Growing ends if this many primitives are no better than the prior."""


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
    """The squared errors of each group, once those log odds are calibrated."""


class _Gain(NamedTuple):
    amount: float
    noise: float
    """Its standard error."""


def select(examples: Examples, offer: Offer, restraints: Restraints) -> Selection | None:
    """None: no vote is clearly better than the prior."""
    trials = _trials(examples, offer, restraints)
    size = _size(trials, sums_by(examples.groups, examples.weights), restraints.over_prior)
    if not size:
        return None
    final = RuleGrower(examples, np.ones(len(examples), bool), offer, restraints)
    for _ in range(size):
        final.grow()
    final.round_thresholds(ROUNDING_SHARE * trials[size].losses.sum())
    line = calibrate(trials[size].log_odds, examples.positive, examples.shares)
    by_fold = [_scaled(rules, *line) for rules in trials[size].by_fold]
    return Selection(_scaled(final.rules(), *line), by_fold)


def _trials(examples: Examples, offer: Offer, restraints: Restraints) -> list[_Trial]:
    """One for each size from 0, until more primitives can be of no use."""
    held = [examples.folds == fold for fold in range(examples.folds.max() + 1)]
    growers = [RuleGrower(examples, ~out, offer, restraints) for out in held]
    most, jobs = restraints.settings.max_primitives, restraints.settings.jobs
    trials = [_trial(examples, growers, held)]
    for size in track(range(1, most + 1), "Growing rules", most):
        if not any(on_threads(RuleGrower.grow, growers, jobs)):
            break
        trials.append(_trial(examples, growers, held))
        totals = [trial.losses.sum() for trial in trials]
        if size >= PATIENCE and min(totals) > totals[0]:
            break
    return trials


def _trial(examples: Examples, growers: list[RuleGrower], held: list[Flags]) -> _Trial:
    log_odds = np.empty(len(examples))
    for grower, out in zip(growers, held, strict=True):
        log_odds[out] = grower.log_odds[out]
    slope, intercept = calibrate(log_odds, examples.positive, examples.weights)
    by_example = examples.weights * (expit(slope * log_odds + intercept) - examples.positive) ** 2
    by_fold = [grower.rules() for grower in growers]
    return _Trial(by_fold, log_odds, sums_by(examples.groups, by_example))


def _size(trials: list[_Trial], group_weights: Floats, standard_errors: float) -> int:
    """The smallest size that is shown to be about as good as the largest that does no harm.

    Little data can show little, and there a larger vote averages out more of the chance.
    """

    def gain(size: int, other: int) -> _Gain:
        """The noise is measured between groups, against the gain that their weights suggest."""
        gains = trials[other].losses - trials[size].losses
        excess = gains - group_weights * (gains.sum() / group_weights.sum())
        count = np.count_nonzero(group_weights)
        return _Gain(gains.sum(), np.sqrt(excess @ excess * count / max(count - 1, 1)))

    sizes = range(len(trials))
    best = min(sizes, key=lambda size: trials[size].losses.sum())
    if (over_prior := gain(best, 0)).amount <= standard_errors * over_prior.noise + LEAST_TOLERANCE:
        return 0
    largest = max(
        size for size in sizes if gain(best, size).amount <= WORSE * gain(best, size).noise
    )
    stake = min(trials[best].losses.sum(), over_prior.amount)
    tolerance = TOLERANCE * stake + LEAST_TOLERANCE
    shortfalls = {size: gain(largest, size) for size in sizes[1:]}
    return min(size for size, (by, noise) in shortfalls.items() if max(by, 0) + noise <= tolerance)


def _scaled(rules: Rules, slope: float, intercept: float) -> Rules:
    """Rules whose thresholds have come to be the same are merged."""
    weights: dict[tuple[Primitive, ...], float] = defaultdict(float)
    for rule in rules.rules:
        weights[rule.conditions] += round(float(slope * rule.weight), 2)
    merged = (Rule(conditions, round(weight, 2)) for conditions, weight in weights.items())
    return Rules(
        round(float(slope * rules.intercept + intercept), 2),
        tuple(rule for rule in merged if rule.weight),
    )
