"""Runs stages of trees, whose windows count from the episode's start."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.definition.ensemble import Stage, Voter, has_evidence, weighted_vote
from stl_predictor.model.definition.trees import Branch, primitives
from stl_predictor.model.labels import UNKNOWN
from stl_predictor.model.running.alarm import Sides, Thresholds
from stl_predictor.model.running.vote import Finding, Grounds, Tally, probabilities_of


class Panel(NamedTuple):
    """The trees that vote at some step."""

    stage: Stage
    voters: tuple[Voter, ...]
    horizon: int


class TreeAnswer(NamedTuple):
    label: int
    weight: float
    path: tuple[Finding, ...]


class TreeBallot:
    def __init__(self, panel: Panel, decisive: Callable[[Primitive], float], newest: int) -> None:
        self._stage, self.newest = panel.stage, newest
        self._answers = [_walk(voter, decisive) for voter in panel.voters]
        vote = 0.0
        for answer in self._answers:  # Not `sum`, which rounds unlike numpy since Python 3.12.
            vote += answer.label * answer.weight
        self.probability = panel.stage.probability(vote)

    def sides(self, thresholds: Thresholds) -> Sides:
        return thresholds.sides(self.probability)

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


def _walk(voter: Voter, decisive: Callable[[Primitive], float]) -> TreeAnswer:
    node, path = voter.tree, []
    while isinstance(node, Branch):
        seen = decisive(node.test)
        holds = node.test.predicate.holds(seen)
        path.append(Finding(node.test if holds else node.test.negation, seen))
        node = node.then if holds else node.otherwise
    return TreeAnswer(node, voter.weight, tuple(path))


class Trees:
    def __init__(self, stages: Sequence[Stage]) -> None:
        voters = [voter for stage in stages for voter in stage.voters]
        self.primitives = [test for voter in voters for test in primitives(voter.tree)]
        self.panels: dict[int, Panel] = {}
        """By the step from which they vote, in order."""
        ends = [stage.start for stage in stages[1:]] + [math.inf]
        for stage, end in zip(stages, ends, strict=False):
            for step in stage.voting_steps:
                if step < end and has_evidence(voting := stage.voters_at(step)):
                    self.panels[step] = Panel(stage, voting, max(v.horizon for v in voting))

    @cached_property
    def tests(self) -> list[Primitive]:
        trees = (voter.tree for panel in self.panels.values() for voter in panel.voters)
        return list(dict.fromkeys(test for tree in trees for test in primitives(tree)))


class EpisodeTrees(Trees):
    def monitor(self, rows: Mapping[str, int]) -> "_EpisodeMonitor":
        return _EpisodeMonitor(self, rows)

    @cached_property
    def tests_by_start(self) -> dict[int, list[Primitive]]:
        starting = defaultdict(list)
        for test in self.tests:
            starting[test.start].append(test)
        return dict(starting)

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

    def __init__(self, trees: EpisodeTrees, rows: Mapping[str, int]) -> None:
        self._trees, self._rows = trees, rows
        self._monitors: dict[Primitive, PrimitiveMonitor] = {}
        self._open: list[tuple[PrimitiveMonitor, int, int]] = []
        self._ballot: TreeBallot | None = None

    def update(self, step: int, row: list[float]) -> TreeBallot | None:
        self._open = [entry for entry in self._open if entry[2] >= step]
        for test in self._trees.tests_by_start.get(step, ()):
            monitor = self._monitors[test] = PrimitiveMonitor(test)
            self._open.append((monitor, self._rows[test.predicate.channel], test.horizon))
        for monitor, channel, _ in self._open:
            monitor.update(row[channel])
        if panel := self._trees.panels.get(step):
            self._ballot = TreeBallot(panel, lambda t: self._monitors[t].decisive, panel.horizon)
        return self._ballot
