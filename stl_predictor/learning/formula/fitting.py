"""Fits a draft's thresholds and scales, with "least" and "greatest" softened to have slopes."""

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.learning.formula.draft import Draft
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.tuning import TUNING

_WIDEST = 40.0
"""Margins and log odds are cut off here, where they no longer matter, to keep powers finite."""
LEAST_SLOPE = 0.1
_LONGEST_STEP = 2.0
"""A longer step can switch a rule off everywhere, and no slope leads back from there."""
_FIRST_DAMPING, _MOST_DAMPING = 0.3, 1e5
_SETTLED = 1e-4


class Fit:
    """A softened draft on some examples. Arrays are [examples], or [terms or rules, examples].

    The least of some margins becomes `-softness * log(sum(exp(-margin / softness)))`, and the
    greatest of the rules' log odds likewise.
    """

    def __init__(self, draft: Draft, examples: Examples, softness: float | None = None) -> None:
        self.draft, self.examples = draft, examples
        self._softness = softness = softness or TUNING.softness
        count, parameters = len(draft.terms), draft.parameters[:, None]
        self._rule_of = np.array([term.rule for term in draft.terms], int)
        self._values = examples.values[[term.column for term in draft.terms]].astype(float)
        margins = parameters[:count] * self._values + parameters[count : 2 * count]
        # `fmax` makes a condition fail where it is not known.
        self._failing = np.exp(np.minimum(np.fmax(margins, -_WIDEST), _WIDEST) / -softness)
        membership = np.equal.outer(np.arange(len(draft.ceilings)), self._rule_of)
        self._failing_by_rule = membership.astype(float) @ self._failing
        self._shortfall = self._failing_by_rule**softness
        self.rule_odds = 1 / (np.exp(-parameters[2 * count : -1]) + self._shortfall)
        self._powers = self.rule_odds ** (1 / softness)
        self.odds: Floats = np.exp(draft.floor) + self._powers.sum(axis=0) ** softness

        wrong_odds = np.where(examples.positive, 1 / self.odds, self.odds)
        self.loss = float(examples.weights @ np.log1p(wrong_odds))
        ridges = [TUNING.slope_ridge, 0, TUNING.level_ridge]
        self._ridges = np.repeat(ridges, [count, count, len(draft.ceilings) + 1])
        self.penalised = self.loss + float(self._ridges @ draft.parameters**2) / 2

    @property
    def rule_shares(self) -> Floats:
        """The slope of the log odds in each rule's own."""
        total = np.maximum(self._powers.sum(axis=0), 1e-300)
        return self._powers * (total ** (self._softness - 1) / self.odds)

    def improved(self, steps: int) -> "Fit":
        """Levenberg and Marquardt's method on the logistic loss.

        It needs a tenth of L-BFGS's passes, and scipy has it only for sums of squares.
        """
        best, damping = self, _FIRST_DAMPING
        if (self.draft.parameters < (lows := _lower_bounds(self.draft, self.examples))).any():
            best = self._at(np.maximum(self.draft.parameters, lows))
        for _ in range(steps):
            gradient, hessian = best._derivatives()
            trial = best._stepped(gradient, hessian, damping)
            while trial.penalised >= best.penalised:
                if (damping := damping * 8) > _MOST_DAMPING:
                    return best
                trial = best._stepped(gradient, hessian, damping)
            if best.penalised - trial.penalised < _SETTLED * best.penalised:
                return trial
            best, damping = trial, damping / 5
        return best

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The gradient, and Gauss and Newton's estimate of the Hessian."""
        shares, weights = self.rule_shares, self.examples.weights
        by_least_margin = shares * self.rule_odds * self._shortfall
        by_offset = (by_least_margin / self._failing_by_rule)[self._rule_of] * self._failing
        by_slope = by_offset * np.where(np.isnan(self._values), 0, self._values)
        by_floor = np.exp(self.draft.floor) / self.odds
        slopes = np.vstack([by_slope, by_offset, shares - by_least_margin, by_floor])
        probabilities = self.odds / (1 + self.odds)
        gradient = slopes @ (weights * (probabilities - self.examples.positive))
        slopes *= np.sqrt(weights * probabilities / (1 + self.odds))
        return (
            gradient + self._ridges * self.draft.parameters,
            slopes @ slopes.T + np.diag(self._ridges),
        )

    def _stepped(self, gradient: Floats, hessian: Floats, damping: float) -> "Fit":
        moved, lows = self.draft.parameters, _lower_bounds(self.draft, self.examples)
        free = (moved > lows) | (gradient < 0)
        free[: 2 * len(self.draft.terms)] &= np.array(
            [not t.is_fixed for t in self.draft.terms] * 2, bool
        )
        damped = hessian[free][:, free] + damping * np.eye(free.sum())
        step = np.linalg.solve(damped, gradient[free])
        moved[free] -= step / max(1, np.abs(step).max() / _LONGEST_STEP)
        return self._at(np.maximum(moved, lows))

    def _at(self, parameters: Floats) -> "Fit":
        return Fit(self.draft.with_parameters(parameters), self.examples, self._softness)


def _lower_bounds(draft: Draft, examples: Examples) -> Floats:
    is_capped = [examples.columns[term.column].is_capped for term in draft.terms]
    return np.r_[
        np.full(len(draft.terms), LEAST_SLOPE),
        np.where(is_capped, TUNING.margin_at_a_cap, -np.inf),
        np.full(len(draft.ceilings) + 1, -_WIDEST),
    ]
