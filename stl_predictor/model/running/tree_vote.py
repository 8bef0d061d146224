"""Runs stages of trees, whose windows count from the episode's start."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.definition.ensemble import (
    Stage,
    Voter,
    has_evidence,
    weighted_vote,
    with_voting_steps,
)
from stl_predictor.model.definition.trees import Branch, primitives
from stl_predictor.model.labels import UNKNOWN
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.vote import Ballot, Finding, Grounds, Tally, probabilities_of

Monitors = dict[Primitive, PrimitiveMonitor]


class Panel(NamedTuple):
    """The trees that vote at some step."""

    stage: Stage
    voters: tuple[Voter, ...]
    horizon: int


class TreeAnswer(NamedTuple):
    label: int
    weight: float
    path: tuple[Finding, ...]


class TreeBallot(Ballot):
    def __init__(self, panel: Panel, monitors: Monitors, newest: int) -> None:
        self._stage, self.newest = panel.stage, newest
        self._answers = [_walk(voter, monitors) for voter in panel.voters]
        vote = 0.0
        for answer in self._answers:  # Not `sum`, which rounds unlike numpy since Python 3.12.
            vote += answer.label * answer.weight
        self.probability = panel.stage.probability(vote)

    def grounds(self, label: int, thresholds: Thresholds) -> Grounds:
        findings = [found for answer in self._deciding(label, thresholds) for found in answer.path]
        texts = dict.fromkeys(finding.condition.text for finding in findings)
        return Grounds(" & ".join(texts) or "true", findings)

    def _deciding(self, label: int, thresholds: Thresholds) -> list[TreeAnswer]:
        """The fewest trees, heaviest first, that give the answer whatever the others say."""
        ranked = sorted(self._answers, key=lambda answer: (answer.label != label, -answer.weight))
        if label == UNKNOWN:
            return ranked
        worst = -label * sum(answer.weight for answer in ranked)
        for count, answer in enumerate(ranked, 1):
            worst += (answer.label + label) * answer.weight
            if thresholds.label(self._stage.probability(worst)) == label:
                return ranked[:count]
        return ranked


def _walk(voter: Voter, monitors: Monitors) -> TreeAnswer:
    node, path = voter.tree, []
    while isinstance(node, Branch):
        seen = monitors[node.test].decisive
        holds = node.test.predicate.holds(seen)
        path.append(Finding(node.test if holds else node.test.negation, seen))
        node = node.then if holds else node.otherwise
    return TreeAnswer(node, voter.weight, tuple(path))


class Trees:
    def __init__(self, stages: Sequence[Stage], rows: Mapping[str, int]) -> None:
        self.rows = rows
        self.primitives = [t for stage in stages for v in stage.voters for t in primitives(v.tree)]
        self.panels = {
            step: Panel(stage, voters, max(voter.horizon for voter in voters))
            for stage, steps in with_voting_steps(stages)
            for step in steps
            if has_evidence(voters := stage.voters_at(step))
        }
        """By the step from which they vote, in order."""
        trees = (voter.tree for panel in self.panels.values() for voter in panel.voters)
        self.tests = list(dict.fromkeys(test for tree in trees for test in primitives(tree)))


class EpisodeTrees(Trees):
    def monitor(self) -> "_EpisodeMonitor":
        return _EpisodeMonitor(self)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape = next(iter(signal.values())).shape
        probabilities, newest = np.full(shape, np.nan), np.zeros(shape[1])
        decisive = cache(lambda test: test.decisive(signal[test.predicate.channel])[:, None])
        for step, (stage, voters, horizon) in self.panels.items():
            if step < shape[1]:
                log_odds = stage.log_odds(weighted_vote(voters, decisive))
                probabilities[:, step:], newest[step:] = probabilities_of(log_odds), horizon
        return Tally(probabilities, newest, thresholds.sides(probabilities))


class _EpisodeMonitor:
    """Feeds each primitive the steps of its own window, and no others."""

    def __init__(self, trees: EpisodeTrees) -> None:
        self._trees = trees
        self._waiting = sorted(trees.tests, key=lambda test: -test.start)
        self._monitors: Monitors = {}
        self._open: list[tuple[PrimitiveMonitor, int, int]] = []
        self._ballot: TreeBallot | None = None

    def update(self, step: int, row: list[float]) -> TreeBallot | None:
        self._open = [entry for entry in self._open if entry[2] >= step]
        while self._waiting and self._waiting[-1].start == step:
            test = self._waiting.pop()
            monitor = self._monitors[test] = PrimitiveMonitor(test)
            self._open.append((monitor, self._trees.rows[test.predicate.channel], test.horizon))
        for monitor, channel, _ in self._open:
            monitor.update(row[channel])
        if panel := self._trees.panels.get(step):
            self._ballot = TreeBallot(panel, self._monitors, panel.horizon)
        return self._ballot
