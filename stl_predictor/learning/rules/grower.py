"""Grows a vote of rules one primitive at a time.

A new rule is an old one with one more condition, so the rules form an outline in which each
primitive stands once. After each change, all the weights are fitted again.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from stl_predictor.arrays import Flags, Floats
from stl_predictor.learning.rules.columns import Column, Scale
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.kernels import NOT_OPEN, best_thresholds, histograms
from stl_predictor.learning.rules.weighing import Weighing, losses, weigh
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.rules import Rule, Rules

P = dict(RIDGE=1.0, TRIES=3, SLACK=0.3, FULL=4, SWAP=1)
LEAST_GAIN = 1e-3

Proposer = Callable[[Floats, Flags], list[Column]]
"""Finds further columns, given each example's slope and which examples may be looked at."""


class Limits(NamedTuple):
    depth: int
    """The most conditions in a rule."""
    roots: int
    """The most conditions that rules may start with."""
    refine: bool


class Test(NamedTuple):
    """The last condition of a rule. Rule 0 is the intercept, and has none."""

    parent: int
    column: int
    threshold: int
    above: bool
    is_otherwise: bool = False
    """It negates the test before it, whose window opens late, so that both can be silent."""


class RuleGrower:
    def __init__(
        self,
        examples: Examples,
        seen: Flags,
        columns: Sequence[Column],
        propose: Proposer | None,
        limits: Limits,
    ) -> None:
        """It learns from the examples that are `seen`, and judges all of them."""
        self._examples, self._seen, self._propose, self._limits = examples, seen, propose, limits
        self._masses = examples.weights * seen
        self._columns = list(columns)
        self._bins = np.array([c.bins for c in columns], np.uint8).reshape(-1, len(examples))
        self._tests = [Test(-1, -1, 0, True)]
        self._holds = np.ones((1, len(examples)), bool)
        self._fit = self._weigh(self._holds, np.zeros(1))

    @property
    def size(self) -> int:
        """The number of primitives."""
        return sum(not test.is_otherwise for test in self._tests[1:])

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
        before = self._fit.loss
        if not self._add_best():
            return False
        if self._limits.refine:
            if P["SWAP"] and self._drop_weakest(worth_less_than=(before - self._fit.loss) * 0.7):
                self._add_best()
            self.settle(search_again=self.size % P["FULL"] == 0)
        return True

    def settle(self, search_again: bool = False, slack: float = 0.0) -> None:
        """Chooses each test's threshold anew, or its column too, given all else.

        It takes the roundest threshold whose loss is within `slack` of the least.
        """
        for rule, test in enumerate(self._tests):
            if rule and not test.is_otherwise:
                self._settle(rule, search_again, slack)

    def _add_best(self) -> bool:
        probabilities = expit(self.log_odds)
        slopes = self._masses * (probabilities - self._examples.positive)
        curvatures = self._masses * np.maximum(probabilities * (1 - probabilities), 1e-12)
        if self._propose and (found := self._propose(slopes, self._seen)):
            self._columns += found
            self._bins = np.vstack([self._bins, *(column.bins for column in found)])
        candidates = []
        for parent in self._open_parents() if self._columns else []:
            rows = np.flatnonzero(self._holds[parent] & self._seen)
            gains, thresholds, upwards = best_thresholds(
                self._bins, rows, slopes, curvatures, P["RIDGE"]
            )
            for test in self._tests:
                if test.parent == parent and thresholds[test.column] == test.threshold:
                    gains[test.column] = 0
            column = int(gains.argmax())
            test = Test(parent, column, int(thresholds[column]), bool(upwards[column]))
            candidates.append((float(gains[column]), test))
        candidates.sort(key=lambda candidate: -candidate[0])
        trials = [self._with(test) for gain, test in candidates[: P["TRIES"]] if gain > LEAST_GAIN]
        if not trials:
            return False
        tests, holds, fit = min(trials, key=lambda trial: trial[2].loss)
        if fit.loss > self._fit.loss - LEAST_GAIN:
            return False
        self._tests, self._holds, self._fit = tests, holds, fit
        self._settle(len(tests) - 1 - tests[-1].is_otherwise, search_again=False, slack=0)
        return True

    def _open_parents(self) -> list[int]:
        depths = [0]
        for test in self._tests[1:]:
            depths.append(depths[test.parent] + 1)
        roots = sum(test.parent == 0 and not test.is_otherwise for test in self._tests)
        first = 0 if roots < self._limits.roots else 1
        return [rule for rule in range(first, len(depths)) if depths[rule] < self._limits.depth]

    def _with(self, test: Test) -> tuple[list[Test], Flags, Weighing]:
        added = [test]
        if self._columns[test.column].shape.opens:
            added.append(test._replace(above=not test.above, is_otherwise=True))
        holds = np.vstack([self._holds, *(self._holds[t.parent] & self._passes(t) for t in added)])
        guess = np.r_[self._fit.weights, np.zeros(len(added))]
        return self._tests + added, holds, self._weigh(holds, guess)

    def _drop_weakest(self, worth_less_than: float) -> bool:
        """Later rules can make an earlier one needless."""
        parents = {test.parent for test in self._tests}
        spare = [
            rule
            for rule, test in enumerate(self._tests)
            if rule and rule not in parents and not self._columns[test.column].shape.opens
        ]
        weakest = min(spare, key=self._fit.worths.__getitem__, default=None)
        if weakest is None or self._fit.worths[weakest] >= worth_less_than:
            return False
        del self._tests[weakest]
        self._tests = [t._replace(parent=t.parent - (t.parent > weakest)) for t in self._tests]
        self._holds = np.delete(self._holds, weakest, axis=0)
        self._fit = self._weigh(self._holds, np.delete(self._fit.weights, weakest))
        return True

    def _settle(self, rule: int, search_again: bool, slack: float) -> None:
        test = self._tests[rule]
        column = self._columns[test.column]
        rows = np.flatnonzero(self._holds[test.parent] & self._seen & (column.bins != NOT_OPEN))
        if_passed = self._contribution(rule, rows)
        if_failed = self._contribution(rule + 1, rows) if column.shape.opens else 0.0
        rest = self.log_odds[rows] - np.where(self._holds[rule, rows], if_passed, if_failed)
        positive = self._examples.positive[rows]
        costs = losses(rest + if_passed, positive) - losses(rest + if_failed, positive)
        costs *= self._masses[rows]
        chosen = test
        if search_again and not column.shape.opens:
            below = histograms(self._bins, rows, costs)[:, :NOT_OPEN].cumsum(axis=1)
            least = np.array([below.min(axis=1), below[:, -1] - below.max(axis=1)])
            least[:, [bool(other.shape.opens) for other in self._columns]] = np.inf
            above, best = np.unravel_index(least.argmin(), least.shape)
            if least[above, best] < least[int(test.above), test.column] - LEAST_GAIN:
                chosen = test._replace(column=int(best), above=bool(above))
        scale = self._columns[chosen.column].scale
        below = np.bincount(self._bins[chosen.column, rows], costs, NOT_OPEN).cumsum()
        by_threshold = (-below if chosen.above else below)[: len(scale.thresholds)]
        chosen = chosen._replace(threshold=_roundest(by_threshold, scale, slack))
        if chosen != test:
            self._replace(rule, chosen)

    def _contribution(self, rule: int, rows: np.ndarray) -> Floats:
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
        return weigh(holds, self._examples.positive, self._masses, guess, P["RIDGE"])


def _roundest(costs: Floats, scale: Scale, slack: float) -> int:
    """Of the thresholds about as good as the best, the roundest that keeps a margin."""
    best = int(costs.argmin())
    worse = np.flatnonzero(costs > costs[best] + slack + 1e-12)
    first = worse[worse < best].max(initial=-1) + 1
    last = worse[worse > best].min(initial=len(costs)) - 1
    levels = scale.thresholds[first : last + 1]
    offsets = np.abs(levels - (levels[0] / 2 + levels[-1] / 2))
    central = offsets <= max((levels[-1] / 2 - levels[0] / 2) * 0.6, offsets.min())
    roundness = np.where(central, scale.roundness[first : last + 1] * (slack > 0), -1)
    return int(first + np.lexsort((offsets, -roundness))[0])
