"""Fits the weights of all rules together."""

from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, sums_by
from stl_predictor.learning.rules.kernels import cells_of, logistic_terms

_NEWTON_STEPS, _SETTLED, _LONGEST_STEP = 30, 1e-3, 2.0
_INTERCEPT_RIDGE = 1e-6


class Weighing(NamedTuple):
    weights: Floats
    log_odds: Floats
    """Of each example."""
    loss: float


def weigh(holds: Flags, positive: Flags, masses: Floats, guess: Floats, ridge: float) -> Weighing:
    """Logistic regression on `holds`, [rules, examples], whose first rule is the intercept."""
    cells, members = cells_of(holds)
    patterns = np.ascontiguousarray(holds[:, members].T)
    positives, totals = sums_by(cells, masses * positive), sums_by(cells, masses)
    ridges = np.r_[_INTERCEPT_RIDGE, np.full(len(guess) - 1, ridge)]
    weights, step = guess, np.zeros(len(guess))
    for _ in range(_NEWTON_STEPS):
        # A full step can overshoot from far away.
        weights = weights - step / max(1, np.abs(step).max() / _LONGEST_STEP)
        loss, gradient, hessian = logistic_terms(patterns, weights, positives, totals)
        step = np.linalg.solve(hessian + np.diag(ridges), gradient + ridges * weights)
        if np.abs(step).max() < _SETTLED:
            break
    log_odds = (patterns * weights).sum(axis=1)[cells]
    return Weighing(weights, log_odds, loss + ridges @ weights**2 / 2)


def losses(log_odds: Floats, positive: Flags) -> Floats:
    return np.logaddexp(0, np.where(positive, -log_odds, log_odds))
