"""Runs weighted rules, and picks the conditions that explain their answer."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import PrimitiveMonitor
from stl_predictor.model.alarm import Thresholds
from stl_predictor.model.rules import Rules
from stl_predictor.model.trees import CLEAR
from stl_predictor.model.vote import Finding, Grounds, Tally, probabilities_of, probability_of


class RuleVote:
    def __init__(self, rules: Rules, clock: str | None) -> None:
        """`clock` names the channel of an episode's time. Without one, formulas speak of now."""
        self.rules, self.clock, self.lines = rules, clock, rules.outline
        self.primitives = rules.primitives
        self.formulas = [rule.formula for rule in rules.rules]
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

    def tally(self, signal: Mapping[str, Floats]) -> Tally:
        probabilities = probabilities_of(self.rules.log_odds(signal))
        steps = np.arange(probabilities.shape[1])
        probabilities[:, steps < self.first_step] = np.nan
        return Tally(probabilities, np.where(steps, np.minimum(steps, self.last_seen), -np.inf))


class _Reading(NamedTuple):
    """A line whose parent holds, and whose window has opened."""

    number: int
    holds: bool
    decisive: float
    present: float


class _RuleMonitor:
    def __init__(self, vote: RuleVote, rows: Mapping[str, int]) -> None:
        self._vote = vote
        self._feeds: list[tuple[PrimitiveMonitor, int, int, Any]] = [
            (
                PrimitiveMonitor(line.condition),
                rows[line.condition.predicate.channel],
                line.condition.start,
                math.inf if line.condition.past else line.condition.horizon,
            )
            for line in vote.lines
        ]

    def update(self, step: int, row: list[float]) -> "RuleBallot | None":
        vote = self._vote
        log_odds, readings, holding = vote.rules.intercept, [], {-1}
        for number, (monitor, channel, first, last) in enumerate(self._feeds):
            if first <= step <= last:
                monitor.update(row[channel])
            line = vote.lines[number]
            if line.parent in holding and step >= line.condition.opens:
                holds = line.condition.predicate.holds(monitor.decisive)
                readings.append(_Reading(number, holds, monitor.decisive, row[channel]))
                if holds:
                    holding.add(number)
                    log_odds += line.weight
        return RuleBallot(vote, step, log_odds, readings) if step >= vote.first_step else None


class RuleBallot:
    def __init__(self, vote: RuleVote, step: int, log_odds: float, read: list[_Reading]) -> None:
        self._vote, self._step, self._readings = vote, step, read
        self.probability = probability_of(log_odds)
        # One sample shows no change, so a lead that is already braking would pass for steady.
        self.newest = min(step, vote.last_seen) if step else -math.inf

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        findings = [self._finding(reading) for reading in self._readings]
        towards = -1 if label == CLEAR else 1
        pulls = [towards * pull for pull in self._pulls()]
        ranked = sorted(range(len(findings)), key=lambda index: -pulls[index])
        telling = [findings[index] for index in ranked if pulls[index] > 0]
        return Grounds(self._formula(findings), telling)

    def _pulls(self) -> list[float]:
        """How much each reading raises the log odds: by what it adds, or what it keeps out."""
        lines, added = self._vote.lines, [0.0] * (len(self._vote.lines) + 1)
        for reading in reversed(self._readings):
            if reading.holds:
                added[reading.number] += lines[reading.number].weight
                added[lines[reading.number].parent] += added[reading.number]
        prospects = self._vote.prospects
        return [added[r.number] if r.holds else -prospects[r.number] for r in self._readings]

    def _finding(self, reading: _Reading) -> Finding:
        condition = self._vote.lines[reading.number].condition
        condition = (condition if reading.holds else condition.negation).up_to(self._step)
        if condition.past and condition.predicate.holds(reading.present):
            return Finding(condition, reading.present, is_present=True)
        return Finding(condition, reading.decisive)

    def _formula(self, findings: list[Finding]) -> str:
        """For an episode it counts from the start, so what looks back is placed at this step."""
        past = " & ".join(dict.fromkeys(f.condition.text for f in findings if f.condition.past))
        parts = list(dict.fromkeys(f.condition.text for f in findings if not f.condition.past))
        if past:
            parts.append(f"F[{self._step},{self._step}] ({past})" if self._vote.clock else past)
        return " & ".join(parts) or "true"
