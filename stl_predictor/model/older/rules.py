"""The vote of weighted rules in files of version 2."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.logic.formulas import COMPARISONS, And, Formula, join
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.labels import CLEAR
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.stepwise import StepwiseVote
from stl_predictor.model.running.vote import (
    Ballot,
    Grounds,
    Tally,
    probabilities_of,
    probability_of,
)


@dataclass(frozen=True)
class Rule:
    """Adds its weight to the log odds of a crossing while all of its conditions hold."""

    conditions: tuple[Primitive, ...]
    weight: float

    @property
    def formula(self) -> Formula:
        return join(And, *(condition.formula for condition in self.conditions))


class Line(NamedTuple):
    """One condition in an outline, where rules share the conditions that they start with."""

    condition: Primitive
    weight: float
    """That of the rule which ends here, or 0."""
    prospect: float
    """That of all the rules which share it."""
    depth: int
    parent: int
    """The number of the line that it continues, or -1."""
    is_otherwise: bool
    """Whether it is just the negation of an earlier line with the same parent."""


@dataclass(frozen=True)
class Rules:
    intercept: float
    """The log odds while no rule holds."""
    rules: tuple[Rule, ...]

    @cached_property
    def outline(self) -> list[Line]:
        """Each line is followed by those that continue it."""
        lines: list[Line] = []

        def add(rules: list[Rule], depth: int, parent: int) -> None:
            earlier: set[Primitive] = set()
            for condition in dict.fromkeys(rule.conditions[depth] for rule in rules):
                sharing = [rule for rule in rules if rule.conditions[depth] == condition]
                longer = [rule for rule in sharing if len(rule.conditions) > depth + 1]
                weight = sum(r.weight for r in sharing if len(r.conditions) == depth + 1)
                prospect, is_otherwise = (
                    sum(r.weight for r in sharing),
                    condition.negation in earlier,
                )
                lines.append(Line(condition, weight, prospect, depth, parent, is_otherwise))
                earlier.add(condition)
                add(longer, depth + 1, len(lines) - 1)

        add(list(self.rules), 0, -1)
        return lines


class RuleVote(StepwiseVote):
    def __init__(self, rules: Rules, rows: Mapping[str, int], clock: str | None) -> None:
        self.intercept, self.lines = rules.intercept, rules.outline
        tests = [line.condition for line in self.lines]
        super().__init__(tests, [test.opens for test in tests], rows, clock)
        self.primitives = [line.condition for line in self.lines if not line.is_otherwise]
        """As in a tree, a test counts once for both of its outcomes and all the rules below it."""
        self._checks = [
            (parent, c.opens, COMPARISONS[c.predicate.comparison], c.predicate.threshold, weight)
            for c, weight, _, _, parent, _ in self.lines
        ]

    def ballot(self, step: int, row: list[float], decisives: list[float]) -> Ballot:
        truths: list[bool | None] = []
        log_odds = self.intercept
        for (parent, opens, compare, level, weight), seen in zip(
            self._checks, decisives, strict=True
        ):
            is_read = (parent < 0 or truths[parent]) and step >= opens
            truths.append(holds := compare(seen, level) if is_read else None)
            if holds:
                log_odds += weight
        # One sample shows no change, so a lead that is already braking would pass for steady.
        newest = min(step, self.last_seen) if step else -math.inf
        return _RuleBallot(probability_of(log_odds), newest, self, step, truths, decisives, row)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape = next(iter(signal.values())).shape
        log_odds = np.full(shape, self.intercept)
        above: list[Flags] = []
        for line, decisive in zip(self.lines, self.decisives(signal), strict=True):
            holds = line.condition.predicate.holds(decisive)
            above[line.depth :] = [holds & above[line.depth - 1] if line.depth else holds]
            np.add(log_odds, line.weight, out=log_odds, where=above[-1])
        probabilities, steps = probabilities_of(log_odds), np.arange(shape[-1])
        probabilities[:, steps < self.first_step] = np.nan
        newest = np.where(steps, np.minimum(steps, self.last_seen), -np.inf)
        return Tally(probabilities, newest, thresholds.sides(probabilities))


@dataclass
class _RuleBallot(Ballot):
    probability: float
    newest: float
    vote: RuleVote
    step: int
    truths: list[bool | None]
    """For each line: None where its parent does not hold, or its window has not opened."""
    decisives: list[float]
    row: list[float]

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        """A line pulls the log odds by what it and those under it add, or by what it keeps out."""
        vote, read = self.vote, {}
        pulls = [0.0] * len(self.truths)
        for number, holds in enumerate(self.truths):
            line = vote.lines[number]
            if holds:
                read[number] = line.condition
                while number >= 0:
                    pulls[number] += line.weight
                    number = vote.lines[number].parent
            elif holds is not None:
                read[number] = line.condition.negation
                pulls[number] = -line.prospect
        if vote.clock:
            read = {number: test.up_to(self.step) for number, test in read.items()}
        sign = -1 if label == CLEAR else 1
        findings = [
            vote.finding(read[number], self.decisives[number], self.row)
            for number in sorted(read, key=pulls.__getitem__, reverse=sign > 0)
            if sign * pulls[number] > 0
        ]
        return Grounds(vote.conjunction(read.values(), self.step), findings, self.row)
