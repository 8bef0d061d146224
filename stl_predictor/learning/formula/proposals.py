"""Finds the conditions that promise most for a draft, by histograms of the loss's gradient."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.learning.formula.draft import Draft, Term
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.fitting import Fit
from stl_predictor.learning.tuning import TUNING

_THRESHOLDS, _ENOUGH_VALUES = 48, 1000
_LEAST_SAY = 0.02
"""A rule's *say* is its share in the odds. Examples with less are passed over, for speed."""


class Limits(NamedTuple):
    conditions: int
    rules: int
    depth: int
    """The most conditions in one rule."""
    closed_rules: int = 0
    """The first so many rules take no more conditions."""


class _Split(NamedTuple):
    worth: float
    column: int
    threshold: float


class Proposer:
    def __init__(self, examples: Examples, limits: Limits) -> None:
        self._examples, self._limits = examples, limits
        self._prices = np.array([column.candidate.price for column in examples.columns])
        self._thresholds = np.full((len(examples.columns), _THRESHOLDS), np.inf)
        self._bins = np.zeros(examples.values.shape, np.uint8)
        for row, thresholds, bins in zip(
            examples.values, self._thresholds, self._bins, strict=True
        ):
            is_known = ~np.isnan(row)
            marks = np.unique(row[is_known][:: is_known.sum() // _ENOUGH_VALUES + 1])
            if len(marks) > _THRESHOLDS:
                marks = marks[np.linspace(0, len(marks) - 1, _THRESHOLDS + 1).astype(int)]
            thresholds[: max(len(marks) - 1, 0)] = (marks[1:] + marks[:-1]) / 2
            bins[is_known] = thresholds.searchsorted(row[is_known])

    def additions(self, fit: Fit) -> list[Draft]:
        """Drafts with one more condition, in a rule that there is or in a new one."""
        draft, limits = fit.draft, self._limits
        found: list[tuple[float, Draft]] = []
        for rule in range(limits.closed_rules, len(draft.ceilings)):
            if len(draft.terms_of(rule)) < limits.depth:
                found += self._narrower(fit, rule)
        wider = list(self._wider(fit)) if len(draft.ceilings) < limits.rules else []
        # A new rule promises less than it gives, so the best one always gets its fit.
        wider.sort(key=lambda each: -each[0])
        found = sorted(found + wider[1:], key=lambda each: -each[0])
        return [addition for _, addition in (wider[:1] + found)[: TUNING.proposals]]

    def _narrower(self, fit: Fit, rule: int) -> Iterator[tuple[float, Draft]]:
        draft, say = fit.draft, fit.rule_shares[rule]
        on_crossings = self._examples.weights * self._examples.positive * say + 1e-12
        level = math.log(np.average(fit.rule_odds[rule], weights=on_crossings)) + TUNING.headroom
        for worth, column, threshold in self._splits(fit, rule, say):
            term = Term.guessed(rule, column, threshold, level)
            yield worth, replace(draft, terms=(*draft.terms, term))

    def _wider(self, fit: Fit) -> Iterator[tuple[float, Draft]]:
        """A new rule has the say where the others give odds no higher than the usual."""
        draft, examples, rule = fit.draft, self._examples, len(fit.draft.ceilings)
        usual = 2 * np.average(np.minimum(fit.odds, 1), weights=examples.weights)
        say = usual / (usual + fit.odds)
        for worth, column, threshold in self._splits(fit, rule, say):
            passing = examples.weights * say * (examples.values[column] > threshold)
            negative, positive = np.bincount(examples.positive, passing) + 0.5
            level = math.log(positive / negative)
            term = Term.guessed(rule, column, threshold, level)
            ceilings = (*draft.ceilings, level + TUNING.headroom)
            yield worth, Draft((*draft.terms, term), ceilings, draft.floor - TUNING.headroom)

    def _splits(self, fit: Fit, rule: int, say: Floats) -> list[_Split]:
        """The best for each channel and direction, among those that repeat no condition."""
        columns, gains = self._examples.columns, self._gains(fit, say)
        in_rule = {columns[term.column].direction for term in fit.draft.terms_of(rule)}
        in_draft = {self._test(term.column) for term in fit.draft.terms}
        best_gains, gained = gains.max(axis=1), self._examples.prior_loss - fit.loss
        worths = best_gains - self._prices * (gained + best_gains)
        splits: dict[tuple[str, str], _Split] = {}
        for column in np.argsort(-worths, kind="stable").tolist():
            direction = columns[column].direction
            if (
                best_gains[column]
                and direction not in in_rule
                and self._test(column) not in in_draft
            ):
                threshold = self._thresholds[column, gains[column].argmax()]
                splits.setdefault(direction, _Split(worths[column], column, threshold))
        return list(splits.values())

    def _test(self, column: int) -> tuple[str, str, int, int]:
        """Its channel, direction and window."""
        shape = self._examples.columns[column].candidate.shape
        return *self._examples.columns[column].direction, shape.start, shape.horizon

    def _gains(self, fit: Fit, say: Floats) -> Floats:
        """[columns, thresholds]: by Newton, the loss saved if a rule's odds could step up there."""
        examples, rows = self._examples, np.flatnonzero(say > _LEAST_SAY)
        probabilities = fit.odds / (1 + fit.odds)
        pulls = examples.weights * say * (examples.positive - probabilities)
        curvatures = examples.weights * say**2 * probabilities * (1 - probabilities)
        bins = self._bins[:, rows]
        pull, curvature = (
            np.array([np.bincount(row, some, _THRESHOLDS + 1) for row in bins]).cumsum(axis=1)
            for some in (pulls[rows], curvatures[rows])
        )
        pull_below, pull_above = pull[:, :-1], pull[:, -1:] - pull[:, :-1]
        step_below = pull_below / (curvature[:, :-1] + 1)
        step_above = pull_above / (curvature[:, -1:] - curvature[:, :-1] + 1)
        gains = (pull_below * step_below + pull_above * step_above) / 2
        return gains * ((step_above > step_below) & np.isfinite(self._thresholds))
