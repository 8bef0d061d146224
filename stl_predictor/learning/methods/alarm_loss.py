"""What a sliding model minimises: errors by event, and a little by window.

Counted by window, a crossing is mostly a long wait that looks like any queue. An alarm needs one
telling window in each crossing and none in a clear stretch, so an event's log odds are a soft
maximum of its windows'. The loss by window keeps the probability up while the crossing lasts.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from stl_predictor.arrays import Flags, Floats, Indices

STRETCH = 2
"""A clear event is this many windows' lengths."""
KEPT_A_WINDOW = 20
"""Neighbouring windows are near copies, so only this many start within one window's length."""
SHARPNESS = 3
WINDOW_SHARE = 0.1
"""What all the windows of an event weigh beside the event itself."""
RIDGE = 1.0
_LARGEST_SCORE = 600 / SHARPNESS
_GOOD_ENOUGH = {"gtol": 0.3, "maxiter": 25}


class Fit(NamedTuple):
    offsets: Floats
    """What is added to the vote to give an event's log odds, and a window's."""
    weights: Floats
    loss: float
    pressure: Floats
    """How much the loss would fall if each window's vote moved towards its label."""


class AlarmLoss:
    def __init__(self, starts: Indices, positive: Flags, steps: int) -> None:
        """`starts` are the first steps of windows of `steps`, in the drives laid end to end."""
        breaks = np.r_[True, (np.diff(starts) > 1) | (positive[1:] != positive[:-1])]
        age = np.arange(len(starts)) - np.flatnonzero(breaks)[np.cumsum(breaks) - 1]
        opens = breaks | (~positive & (age % (STRETCH * steps) == 0))
        kept = opens | (age % max(1, steps // KEPT_A_WINDOW) == 0)
        self.starts, self._opens, self._positive = starts[kept], opens[kept], positive[kept]
        self._event = np.cumsum(self._opens) - 1
        self._sizes = np.bincount(self._event)
        self._crossing = self._positive[self._opens]

    def fit(self, votes: list[Floats], guess: Floats) -> Fit:
        """The best offsets and weights, from the trees' votes and a guess at both."""
        # Neighbouring windows mostly get the same votes, and such a run counts as one row.
        changes = self._opens.copy()
        for vote in votes:
            changes[1:] |= vote[1:] != vote[:-1]
        firsts = np.flatnonzero(changes)
        counts = np.diff(firsts, append=len(changes))
        inputs = np.array([vote[firsts] for vote in votes]).reshape(len(votes), len(firsts))
        event, positive = self._event[firsts], self._positive[firsts]
        masses = counts * (WINDOW_SHARE * self._opens.mean())

        def measure(parameters: Floats) -> tuple[float, Floats, Floats]:
            event_offset, window_offset, weights = *parameters[:2], parameters[2:]
            scores = np.einsum("t,tr->r", weights, inputs).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
            odds = counts * np.exp(SHARPNESS * scores)
            summed = np.bincount(event, odds)
            maxima = np.log(summed / self._sizes) / SHARPNESS
            event_loss, event_slope = _logistic(maxima + event_offset, self._crossing, 1.0)
            window_loss, window_slope = _logistic(scores + window_offset, positive, masses)
            by_row = (event_slope / summed)[event] * odds + window_slope
            by_weight = np.einsum("r,tr->t", by_row, inputs) + 2 * RIDGE * weights
            loss = event_loss + window_loss + RIDGE * weights @ weights
            return float(loss), np.r_[event_slope.sum(), window_slope.sum(), by_weight], by_row

        # einsum and plain BFGS keep clear of BLAS, whose threads spin on problems this small.
        best = minimize(lambda p: measure(p)[:2], guess, jac=True, options=_GOOD_ENOUGH).x
        loss, _, by_row = measure(best)
        return Fit(best[:2], best[2:], loss, np.repeat(np.abs(by_row) / counts, counts))


def _logistic(log_odds: Floats, positive: Flags, weights: Floats | float) -> tuple[float, Floats]:
    """The weighted logistic loss, and its slope in each log odds."""
    losses = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds))) - positive * log_odds
    return (weights * losses).sum(), weights * (expit(log_odds) - positive)
