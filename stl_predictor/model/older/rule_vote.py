"""Runs weighted rules, and picks the conditions that explain their answer."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.formulas import COMPARISONS
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.labels import CLEAR
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.running.alarm import Sides, Thresholds
from stl_predictor.model.running.vote import (
    Grounds,
    Tally,
    finding_of,
    probabilities_of,
    probability_of,
)


class RuleVote:
    def __init__(self, rules: Rules, clock: str | None) -> None:
        """`clock` names the channel of an episode's time. Without one, formulas speak of now."""
        self.rules, self.clock, self.lines = rules, clock, rules.outline
        self.primitives = rules.primitives
        sensing = [test for test in self.primitives if test.predicate.channel != clock]
        self.first_step = min((test.opens for test in sensing), default=math.inf)
        self.last_seen = max((math.inf if t.past else t.horizon for t in sensing), default=0)
        self.prospects = [line.weight for line in self.lines]
        """For each line, its weight and the weights of those that continue it."""
        for number in reversed(range(len(self.lines))):
            if (parent := self.lines[number].parent) >= 0:
                self.prospects[parent] += self.prospects[number]

    def monitor(self, rows: Mapping[str, int]) -> "_RuleMonitor":
        return _RuleMonitor(self, rows)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        probabilities = probabilities_of(self.rules.log_odds(signal))
        steps = np.arange(probabilities.shape[1])
        probabilities[:, steps < self.first_step] = np.nan
        newest = np.where(steps, np.minimum(steps, self.last_seen), -np.inf)
        return Tally(probabilities, newest, thresholds.sides(probabilities))


class _Reading(NamedTuple):
    """A line whose parent holds, and whose window has opened."""

    number: int
    condition: Primitive
    """The line's condition if that holds, or else its negation."""
    pull: float
    """How much it raises the log odds: by what it adds, or what it keeps out."""


class _Outcome:
    """All that follows from which lines hold. That seldom changes from one step to the next."""

    def __init__(self, vote: RuleVote, truths: list[bool | None]) -> None:
        """For each line: None where its parent does not hold, or its window has not opened."""
        self.truths, self._vote = truths, vote
        log_odds = vote.rules.intercept
        for line, holds in zip(vote.lines, truths, strict=True):
            if holds:
                log_odds += line.weight
        self.probability = probability_of(log_odds)

    @cached_property
    def readings(self) -> list[_Reading]:
        lines, readings = self._vote.lines, []
        added = [0.0] * (len(lines) + 1)
        for number in reversed(range(len(lines))):
            line, holds = lines[number], self.truths[number]
            if holds:
                added[number] += line.weight
                added[line.parent] += added[number]
                readings.append(_Reading(number, line.condition, added[number]))
            elif holds is not None:
                kept_out = self._vote.prospects[number]
                readings.append(_Reading(number, line.condition.negation, -kept_out))
        return readings[::-1]

    @cached_property
    def for_crossing(self) -> list[_Reading]:
        """The most telling first."""
        return sorted((r for r in self.readings if r.pull > 0), key=lambda r: -r.pull)

    @cached_property
    def for_clear(self) -> list[_Reading]:
        return sorted((r for r in self.readings if r.pull < 0), key=lambda r: r.pull)

    def formula(self, step: int) -> str:
        """For an episode it counts from the start, so what looks back is placed at this step."""
        past = self._past_text
        if not self._vote.clock:
            return past or "true"
        parts = list(dict.fromkeys(condition.up_to(step).text for condition in self._anchored))
        return " & ".join([*parts, f"F[{step},{step}] ({past})"] if past else parts) or "true"

    @cached_property
    def _past_text(self) -> str:
        texts = (r.condition.text for r in self.readings if r.condition.past)
        return " & ".join(dict.fromkeys(texts))

    @cached_property
    def _anchored(self) -> list[Primitive]:
        return [reading.condition for reading in self.readings if not reading.condition.past]


class _RuleMonitor:
    def __init__(self, vote: RuleVote, rows: Mapping[str, int]) -> None:
        self._vote = vote
        conditions = [line.condition for line in vote.lines]
        self._channels = [rows[condition.predicate.channel] for condition in conditions]
        self._feeds = [
            (PrimitiveMonitor(c), channel, c.start, math.inf if c.past else c.horizon)
            for c, channel in zip(conditions, self._channels, strict=True)
        ]
        self._tests = [
            (line.parent, c.opens, COMPARISONS[c.predicate.comparison], c.predicate.threshold)
            for line, c in zip(vote.lines, conditions, strict=True)
        ]
        self._outcome = _Outcome(vote, [None] * len(conditions))

    def update(self, step: int, row: list[float]) -> "RuleBallot | None":
        decisives: list[float] = []
        for monitor, channel, first, last in self._feeds:
            if first <= step <= last:
                monitor.update(row[channel])
            decisives.append(monitor.decisive)
        truths: list[bool | None] = []
        for (parent, opens, compare, threshold), seen in zip(self._tests, decisives, strict=True):
            is_read = (parent < 0 or truths[parent]) and step >= opens
            truths.append(compare(seen, threshold) if is_read else None)
        if truths != self._outcome.truths:
            self._outcome = _Outcome(self._vote, truths)
        if step < self._vote.first_step:
            return None
        # One sample shows no change, so a lead that is already braking would pass for steady.
        newest = min(step, self._vote.last_seen) if step else -math.inf
        return RuleBallot(self._outcome, step, newest, decisives, row, self._channels)


class RuleBallot(NamedTuple):
    outcome: _Outcome
    step: int
    newest: float
    decisives: list[float]
    """For each line."""
    row: list[float]
    channels: list[int]
    """For each line, its place in the row."""

    @property
    def probability(self) -> float:
        return self.outcome.probability

    def sides(self, thresholds: Thresholds) -> Sides:
        return thresholds.sides(self.probability)

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        telling = self.outcome.for_clear if label == CLEAR else self.outcome.for_crossing
        findings = [
            finding_of(test.up_to(self.step), self.decisives[line], self.row[self.channels[line]])
            for line, test, _ in telling
        ]
        return Grounds(self.outcome.formula(self.step), findings, self.row)
