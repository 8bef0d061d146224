"""Grows a vote of rules one primitive at a time.

A new rule is an old one with one more condition, so the rules form an outline in which each
primitive stands once. After each change, all the weights are fitted again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.kernels import NOT_OPEN, best_thresholds, histograms
from stl_predictor.learning.rules.offers import Offer
from stl_predictor.learning.rules.weighing import Weighing, losses, weigh
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.older.rules import Rule, Rules

LEAST_GAIN = 1e-3
TRIES = 3
"""Newton's estimate ignores the other rules, so this many candidates get a full fit."""
SEARCH_AGAIN_EVERY = 4


class Restraints(NamedTuple):
    ridge: float
    """On the rules' weights."""
    least_mixed: float
    """A rule is continued only while examples of each class that weigh this much satisfy it."""
    over_prior: float
    """By how many standard errors a vote must beat the prior on held-out examples."""
    settings: Settings


class Test(NamedTuple):
    """The last condition of a rule. Rule 0 is the intercept, and has none."""

    parent: int
    column: int
    threshold: int
    above: bool
    is_otherwise: bool = False
    """It negates the test before it, whose window opens late, so that both can be silent."""


class _Trial(NamedTuple):
    tests: list[Test]
    holds: Flags
    """[rules, examples]."""
    fit: Weighing


class RuleGrower:
    def __init__(
        self, examples: Examples, seen: Flags, offer: Offer, restraints: Restraints
    ) -> None:
        """It learns from the examples that are `seen`, and judges all of them."""
        self._positive, self._masses = examples.positive, examples.weights * seen
        self._restraints = restraints
        self._propose = offer.new_proposer() if offer.new_proposer else None
        self._columns = list(offer.columns)
        self._bins = np.array([c.bins for c in offer.columns], np.uint8).reshape(-1, len(examples))
        self._tests = [Test(-1, -1, 0, True)]
        self._holds = np.ones((1, len(examples)), bool)
        self._fit = self._weigh(self._holds, np.zeros(1))

    @property
    def log_odds(self) -> Floats:
        return self._fit.log_odds

    def rules(self) -> Rules:
        paths: list[tuple[Primitive, ...]] = [()]
        for test in self._tests[1:]:
            if test.is_otherwise:
                condition = paths[-1][-1].negation
            else:
                condition = self._columns[test.column].primitive(test.threshold, test.above)
            paths.append((*paths[test.parent], condition))
        intercept, *weights = self._fit.weights.tolist()
        return Rules(intercept, tuple(map(Rule, paths[1:], weights)))

    def grow(self) -> bool:
        """Adds one primitive, and says whether any was worth adding."""
        trials = [self._with(test) for test in self._candidates()]
        best = min(trials, key=lambda trial: trial.fit.loss, default=None)
        if best is None or best.fit.loss > self._fit.loss - LEAST_GAIN:
            return False
        newest = len(self._tests)
        self._tests, self._holds, self._fit = best
        self._settle(newest)
        if self._restraints.settings.refine:
            size = sum(not test.is_otherwise for test in self._tests) - 1
            for rule in self._recent_rules():
                self._settle(rule, search_again=size % SEARCH_AGAIN_EVERY == 0)
        return True

    def round_thresholds(self, slack: float) -> None:
        """Gives each test the roundest threshold whose loss is within `slack` of the least."""
        for rule in self._recent_rules():
            self._settle(rule, slack=slack)

    def _recent_rules(self) -> list[int]:
        """The others were given a margin, which fitting them again would lose."""
        rules = range(1, len(self._tests))
        return [rule for rule in rules if self._columns[self._tests[rule].column].shape.past]

    def _candidates(self) -> list[Test]:
        """The best condition to add to each rule, for the rules where that promises most."""
        probabilities = expit(self.log_odds)
        slopes = self._masses * (probabilities - self._positive)
        curvatures = self._masses * np.maximum(probabilities * (1 - probabilities), 1e-12)
        if self._propose and (found := self._propose(np.abs(slopes))):
            self._columns += found
            self._bins = np.vstack([self._bins, *(column.bins for column in found)])
        favours, gains_of = [column.favour for column in self._columns], {}
        for parent, rows in self._open_rules() if self._columns else ():
            gains, thresholds, upwards = best_thresholds(
                self._bins, rows, slopes, curvatures, self._restraints.ridge
            )
            gains *= favours
            for test in self._tests:
                if test.parent == parent and thresholds[test.column] == test.threshold:
                    gains[test.column] = 0
            column = int(gains.argmax())
            if gains[column] > LEAST_GAIN:
                test = Test(parent, column, int(thresholds[column]), bool(upwards[column]))
                gains_of[test] = gains[column]
        return sorted(gains_of, key=lambda test: -gains_of[test])[:TRIES]

    def _open_rules(self) -> Iterator[tuple[int, Indices]]:
        """The rules that may be continued, with their examples."""
        settings, depths = self._restraints.settings, [0]
        if sum(test.parent == 0 and not test.is_otherwise for test in self._tests) < settings.trees:
            yield 0, self._rows(0)
        for rule, test in enumerate(self._tests[1:], 1):
            depths.append(depths[test.parent] + 1)
            if depths[rule] < settings.depth:
                rows = self._rows(rule)
                by_class = np.bincount(self._positive[rows], self._masses[rows], minlength=2)
                if by_class.min() >= self._restraints.least_mixed:
                    yield rule, rows

    def _rows(self, rule: int) -> Indices:
        return np.flatnonzero(self._holds[rule] & (self._masses > 0))

    def _with(self, test: Test) -> _Trial:
        added = [test]
        if self._columns[test.column].shape.opens:
            added.append(test._replace(above=not test.above, is_otherwise=True))
        holds = np.vstack([self._holds, *(self._holds[t.parent] & self._passes(t) for t in added)])
        guess = np.r_[self._fit.weights, np.zeros(len(added))]
        return _Trial(self._tests + added, holds, self._weigh(holds, guess))

    def _settle(self, rule: int, search_again: bool = False, slack: float = 0.0) -> None:
        """Chooses a test's threshold anew, or its column too, with all else held fixed."""
        test = self._tests[rule]
        column = self._columns[test.column]
        rows = self._rows(test.parent)
        rows = rows[column.bins[rows] != NOT_OPEN]
        if_passed = self._contribution(rule, rows)
        if_failed = self._contribution(rule + 1, rows) if column.shape.opens else 0.0
        rest = self.log_odds[rows] - np.where(self._holds[rule, rows], if_passed, if_failed)
        positive = self._positive[rows]
        costs = losses(rest + if_passed, positive) - losses(rest + if_failed, positive)
        costs *= self._masses[rows]
        chosen = self._best_column(test, rows, costs) if search_again else test
        scale = self._columns[chosen.column].scale
        below = np.bincount(self._bins[chosen.column, rows], costs, NOT_OPEN).cumsum()
        by_threshold = (-below if chosen.above else below)[: len(scale.thresholds)]
        chosen = chosen._replace(threshold=scale.roundest(by_threshold, slack))
        if chosen != test:
            self._replace(rule, chosen)

    def _best_column(self, test: Test, rows: Indices, costs: Floats) -> Test:
        """`costs` is what each example adds to the loss by passing the test."""
        below = histograms(self._bins, rows, costs)[:, :NOT_OPEN].cumsum(axis=1)
        least = np.array([below.min(axis=1), below[:, -1] - below.max(axis=1)])
        least[:, [not column.shape.past for column in self._columns]] = np.inf
        above, column = np.unravel_index(least.argmin(), least.shape)
        is_better = least[above, column] < least[int(test.above), test.column] - LEAST_GAIN
        return test._replace(column=int(column), above=bool(above)) if is_better else test

    def _contribution(self, rule: int, rows: Indices) -> Floats:
        """What a rule and those that continue it would add to the log odds, if its test passed."""
        total = np.full(len(rows), self._fit.weights[rule])
        for child, test in enumerate(self._tests):
            if test.parent == rule:
                total += self._passes(test)[rows] * self._contribution(child, rows)
        return total

    def _replace(self, rule: int, test: Test) -> None:
        self._tests[rule] = test
        if self._columns[test.column].shape.opens:
            self._tests[rule + 1] = test._replace(above=not test.above, is_otherwise=True)
        for later, each in enumerate(self._tests[rule:], rule):
            self._holds[later] = self._holds[each.parent] & self._passes(each)
        self._fit = self._weigh(self._holds, self._fit.weights)

    def _passes(self, test: Test) -> Flags:
        bins = self._bins[test.column]
        return (
            (bins > test.threshold) & (bins != NOT_OPEN) if test.above else bins <= test.threshold
        )

    def _weigh(self, holds: Flags, guess: Floats) -> Weighing:
        return weigh(holds, self._positive, self._masses, guess, self._restraints.ridge)
