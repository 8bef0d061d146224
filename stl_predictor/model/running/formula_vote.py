"""Runs a scaled formula. Its plain formulas decide the answer, so they are exact as printed."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import ModelError
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.definition.formula import ScaledFormula
from stl_predictor.model.definition.levels import Levels, levels_of
from stl_predictor.model.labels import CLEAR, CROSSING
from stl_predictor.model.running.alarm import Sides, Thresholds
from stl_predictor.model.running.vote import Grounds, Tally, finding_of


class FormulaVote:
    def __init__(
        self,
        formula: ScaledFormula,
        spans: Mapping[str, int],
        ranges: Mapping[str, tuple[float, float]],
        clock: str | None,
    ) -> None:
        """`spans` has the step of each channel's first true value."""
        self.formula, self.spans, self.ranges, self.clock = formula, spans, ranges, clock
        self.primitives = [condition.primitive for condition in formula.conditions]
        for test in self.primitives:
            if not test.past and test.start < (span := spans[test.predicate.channel]):
                raise ModelError(f"{test.text} starts before step {span}, where its rate does")
        self.known_from = [t.known_from(spans[t.predicate.channel]) for t in self.primitives]
        sensing = {
            test: first
            for test, first in zip(self.primitives, self.known_from, strict=True)
            if test.predicate.channel != clock
        }
        self.first_step = min(sensing.values(), default=MAX_STEP)
        self.last_seen = max((math.inf if t.past else t.horizon for t in sensing), default=0)

    def levels(self, thresholds: Thresholds) -> Levels:
        return _levels(self, thresholds)

    def decisives(self, signal: Mapping[str, Floats]) -> list[Floats]:
        """Each condition's decisive value at every step. It is NaN until it is known."""
        channels = (test.predicate.channel for test in self.primitives)
        return [
            test.once_known(signal[channel], self.spans[channel])
            for test, channel in zip(self.primitives, channels, strict=True)
        ]

    def monitor(self, rows: Mapping[str, int]) -> "_FormulaMonitor":
        return _FormulaMonitor(self, rows)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape, decisives = next(iter(signal.values())).shape, self.decisives(signal)
        steps = np.arange(shape[-1])
        has_evidence = np.broadcast_to(steps >= self.first_step, shape)
        odds = self.formula.odds_of_steps(decisives)
        sides = self.levels(thresholds).sides(decisives, steps)
        return Tally(
            np.where(has_evidence, odds / (1 + odds), np.nan),
            np.minimum(steps, self.last_seen),
            Sides._make(side & has_evidence for side in sides),
        )


@lru_cache(maxsize=16)
def _levels(vote: FormulaVote, thresholds: Thresholds) -> Levels:
    return levels_of(vote.formula, thresholds, vote.known_from, vote.ranges)


class _FormulaMonitor:
    def __init__(self, vote: FormulaVote, rows: Mapping[str, int]) -> None:
        self._vote = vote
        self._feeds = []
        for test, known_from in zip(vote.primitives, vote.known_from, strict=True):
            channel = test.predicate.channel
            fed = test.from_step(vote.spans[channel])
            last = math.inf if test.past else test.horizon
            self._feeds.append((PrimitiveMonitor(fed), rows[channel], fed.start, last, known_from))
        self._rows = rows

    def update(self, step: int, row: list[float]) -> "FormulaBallot | None":
        decisives = []
        for monitor, channel, first, last, known_from in self._feeds:
            if first <= step <= last:
                monitor.update(row[channel])
            decisives.append(monitor.decisive if step >= known_from else math.nan)
        if step < self._vote.first_step:
            return None
        odds = self._vote.formula.odds(decisives)
        newest = min(step, self._vote.last_seen)
        return FormulaBallot(self._vote, step, odds, newest, decisives, row, self._rows)


class FormulaBallot(NamedTuple):
    vote: FormulaVote
    step: int
    odds: float
    newest: float
    decisives: list[float]
    row: list[float]
    rows: Mapping[str, int]

    @property
    def probability(self) -> float:
        return self.odds / (1 + self.odds)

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
        levels = self.vote.levels(thresholds)
        if label == CLEAR:
            stated = [self._furthest_from_holding(rule.tests) for rule in levels.clear.rules]
        else:
            level = levels.alarm if label == CROSSING else levels.clear
            holding = (r.tests for r in level.rules if r.holds(self.decisives, self.step))
            stated = list(next(holding, {}).items())
        findings = [
            finding_of(test, self.decisives[number], self.row[self.rows[test.predicate.channel]])
            for number, test in stated
        ]
        return Grounds(self._text(stated), findings, self.row)

    def _furthest_from_holding(self, tests: Mapping[int, Primitive]) -> tuple[int, Primitive]:
        """The negation of the condition that fails by most."""
        conditions, failing = self.vote.formula.conditions, []
        for number, test in tests.items():
            if test.negation.predicate.holds(decisive := self.decisives[number]):
                failing.append((conditions[number].margin(decisive), number))
        _, number = min(failing)
        return number, tests[number].negation

    def _text(self, stated: Sequence[tuple[int, Primitive]]) -> str:
        """For an episode it counts from the start, so what looks back is placed at this step."""
        texts = [test.text for _, test in stated if not test.past]
        past = [self._past_text(number, test) for number, test in stated if test.past]
        if past and self.vote.clock:
            past = [f"F[{self.step},{self.step}] ({' & '.join(past)})"]
        return " & ".join(texts + past) or "true"

    def _past_text(self, number: int, test: Primitive) -> str:
        """`H[0,inf]` would also claim the first steps, which were not judged."""
        known_from = self.vote.known_from[number]
        if test.always and test.end == MAX_STEP and known_from:
            return f"H[0,{self.step - known_from}]{test.text.removeprefix('H[0,inf]')}"
        return test.text
