"""Turns votes into probabilities."""

import numpy as np
from scipy.optimize import root
from scipy.special import expit, logit

from stl_predictor.arrays import Flags, Floats

_RIDGE = 1e-3
"""Keeps the fit unique, even where all votes are alike."""


def calibrate(votes: Floats, positive: Flags) -> tuple[float, float]:
    """The slope and intercept of the log odds, by Platt's method. Votes that mislead get slope 0.

    The targets stop short of 0 and 1 by one vote, so few votes cannot claim certainty.
    """
    targets = np.where(positive, 1 - 1 / (positive.sum() + 2), 1 / ((~positive).sum() + 2))
    rows = np.column_stack([votes, np.ones(len(votes))])

    def gradient(line: Floats) -> Floats:
        return (expit(rows @ line) - targets) @ rows + _RIDGE * line

    # scikit-learn's regression takes milliseconds to start, and training asks hundreds of times.
    slope, intercept = root(gradient, np.zeros(2), method="lm", tol=1e-12).x
    if slope <= 0 or not np.ptp(votes):
        return 0.0, float(logit(targets.mean()))
    return slope, intercept
