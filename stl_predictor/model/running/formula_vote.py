"""Runs a scaled formula. Its plain formulas decide the answer, so they are exact as printed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import ModelError
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.model.definition.levels import Levels, levels_of
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.model.running.alarm import Sides, Thresholds
from stl_predictor.model.running.stepwise import StepwiseVote
from stl_predictor.model.running.vote import Ballot, Grounds, Tally


class FormulaVote(StepwiseVote):
    def __init__(
        self,
        formula: ScaledFormula,
        spans: Mapping[str, int],
        ranges: Mapping[str, tuple[float, float]],
        rows: Mapping[str, int],
        clock: str | None,
    ) -> None:
        """`spans` has the step of each channel's first true value."""
        self.formula, self._ranges = formula, ranges
        self.primitives = [condition.primitive for condition in formula.conditions]
        tests, known_from = [], []
        for test in self.primitives:
            span = spans[test.predicate.channel]
            if not test.past and test.start < span:
                raise ModelError(f"{test.text} starts before step {span}, where its rate does")
            tests.append(test.from_step(span))
            known_from.append(test.known_from(span))
        super().__init__(tests, known_from, rows, clock)

    @lru_cache(maxsize=16)  # noqa: B019
    def levels(self, thresholds: Thresholds) -> Levels:
        return levels_of(self.formula, thresholds, self.known_from, self._ranges)

    def ballot(self, step: int, row: list[float], decisives: list[float]) -> Ballot:
        odds, newest = self.formula.odds(decisives), min(step, self.last_seen)
        return _FormulaBallot(odds / (1 + odds), newest, self, step, odds, decisives, row)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape, decisives = next(iter(signal.values())).shape, list(self.decisives(signal))
        steps = np.arange(shape[-1])
        has_evidence = np.broadcast_to(steps >= self.first_step, shape)
        odds = self.formula.odds_of_steps(decisives)
        sides = self.levels(thresholds).sides(decisives, steps)
        return Tally(
            np.where(has_evidence, odds / (1 + odds), np.nan),
            np.minimum(steps, self.last_seen),
            Sides._make(side & has_evidence for side in sides),
        )


@dataclass
class _FormulaBallot(Ballot):
    probability: float
    newest: float
    vote: FormulaVote
    step: int
    odds: float
    decisives: list[float]
    row: list[float]

    def sides(self, thresholds: Thresholds) -> Sides:
        return self.vote.levels(thresholds).sides(self.decisives, self.step)

    def robustness(self, thresholds: Thresholds, sides: Sides) -> float:
        level = thresholds.crossing
        if not 0 < level < 1:
            return math.inf if sides.sets_on else -math.inf
        excess = math.log(self.odds * (1 - level) / level)
        # At a threshold, rounding could leave the odds on the other side from the formula.
        return max(excess, math.ulp(1)) if sides.sets_on else min(excess, 0.0)

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        vote, levels = self.vote, self.vote.levels(thresholds)
        if label == CLEAR:
            stated = dict(self._furthest_from_holding(rule.tests) for rule in levels.clear.rules)
        else:
            level = levels.alarm if label == CROSSING else levels.clear
            stated = next((r.tests for r in level.rules if r.holds(self.decisives, self.step)), {})
        findings, judged = [], []
        for number, test in stated.items():
            findings.append(vote.finding(test, self.decisives[number], self.row))
            # `H[0,inf]` would also claim the first steps, which were not judged.
            if test.always and test.end == MAX_STEP and vote.known_from[number]:
                test = replace(test, end=self.step - vote.known_from[number])
            judged.append(test)
        return Grounds(vote.conjunction(judged, self.step), findings, self.row)

    def _furthest_from_holding(self, tests: Mapping[int, Primitive]) -> tuple[int, Primitive]:
        """The negation of the condition that fails by most."""
        conditions, failing = self.vote.formula.conditions, []
        for number, test in tests.items():
            if test.negation.predicate.holds(decisive := self.decisives[number]):
                failing.append((conditions[number].margin(decisive), number))
        _, number = min(failing)
        return number, tests[number].negation
