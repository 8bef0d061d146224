"""Stages of weighted trees."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.trees import Branch, Tree, classify, primitives, with_tests
from stl_predictor.model.running.vote import probability_of


@dataclass(frozen=True)
class Voter:
    tree: Tree
    weight: float

    @cached_property
    def horizon(self) -> int:
        return max((primitive.horizon for primitive in primitives(self.tree)), default=0)

    def up_to(self, step: int) -> "Voter":
        return Voter(with_tests(self.tree, lambda test: test.up_to(step)), self.weight)


def has_evidence(voters: Iterable[Voter]) -> bool:
    """A tree that is one leaf only tips the vote towards a class, and has seen nothing."""
    return any(isinstance(voter.tree, Branch) for voter in voters)


def weighted_vote(voters: Sequence[Voter], decisive: Callable[[Primitive], Floats]) -> Any:
    vote = np.zeros(())
    for voter in voters:
        vote = vote + classify(voter.tree, decisive) * voter.weight
    return vote


@dataclass(frozen=True)
class Stage:
    """Trees that vote from step `start`, or their own horizon if later, until the next stage."""

    start: int
    voters: tuple[Voter, ...]
    slope: float = 2.0
    """With no calibration, AdaBoost's weighted vote is half the log odds."""
    intercept: float = 0.0
    previews: tuple[int, ...] = ()
    """Steps at which an episode may end early, so all trees vote on what they have seen."""

    @cached_property
    def total_weight(self) -> float:
        return sum(voter.weight for voter in self.voters)

    def log_odds(self, vote: Any) -> Any:
        return self.slope * vote + self.intercept

    def probability(self, vote: float) -> float:
        return probability_of(self.log_odds(vote))

    def first_vote(self, voter: Voter) -> int:
        return max(self.start, min([voter.horizon, *self.previews]))

    def voters_at(self, step: int) -> tuple[Voter, ...]:
        if step >= min(self.previews, default=math.inf):
            return tuple(voter.up_to(step) for voter in self.voters)
        return tuple(voter for voter in self.voters if voter.horizon <= step)


def with_voting_steps(stages: Sequence[Stage]) -> Iterator[tuple[Stage, list[int]]]:
    """Each stage, and the steps at which its vote can change before the next stage starts."""
    ends = [stage.start for stage in stages[1:]] + [math.inf]
    for stage, end in zip(stages, ends, strict=False):
        horizons = [voter.horizon for voter in stage.voters]
        previews = [step for step in stage.previews if step < max(horizons)]
        steps = {max(stage.start, step) for step in horizons + previews}
        yield stage, sorted(step for step in steps if step < end)
