"""Turns votes into probabilities."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from stl_predictor.arrays import Flags, Floats

NEWTON_STEPS = 50
RIDGE = 1e-3


def calibrate(votes: Floats, positive: Flags, shares: Floats) -> tuple[float, float]:
    """The slope and intercept of the log odds, by Platt's method. Votes that mislead get slope 0.

    Each vote counts by its share. The targets stop short of 0 and 1 by one vote, so few votes
    cannot claim certainty.
    """
    ones, zeros = shares[positive].sum(), shares[~positive].sum()
    targets = np.where(positive, (ones + 1) / (ones + 2), 1 / (zeros + 2))
    distinct, kind = np.unique(votes, return_inverse=True)
    positives, totals = np.bincount(kind, shares * targets), np.bincount(kind, shares)
    slope, intercept = fit_log_odds(distinct, positives, totals)
    if slope <= 0 or len(distinct) == 1:
        return 0.0, float(logit(positives.sum() / totals.sum()))
    return slope, intercept


def fit_log_odds(votes: Floats, positives: ArrayLike, totals: ArrayLike) -> Floats:
    """Logistic regression on counted votes: the slope and the intercept.

    scikit-learn's takes milliseconds to start, and training calls this thousands of times.
    """
    rows = np.column_stack([votes, np.ones(len(votes))])
    weights = np.zeros(2)
    for _ in range(NEWTON_STEPS):
        fitted = expit(rows @ weights)
        curvature = (rows.T * totals * fitted * (1 - fitted)) @ rows + RIDGE * np.eye(2)
        step = np.linalg.solve(curvature, rows.T @ (positives - totals * fitted) - RIDGE * weights)
        weights += step / max(1, np.abs(step).max())  # A full step can overshoot from far away.
        if np.abs(step).max() < 1e-9:
            break
    return weights
