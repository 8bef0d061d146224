"""AdaBoost over trees (Algorithm 1)."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stl_predictor.arrays import rounded
from stl_predictor.learning.trees.growing import Grower, labels_of
from stl_predictor.learning.trees.search.problem import Sample
from stl_predictor.model.definition.ensemble import Voter
from stl_predictor.model.definition.trees import Tree

LEAST_EDGE = 1e-6


class Booster:
    """The trees so far, and the weights that they leave for the next."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.voters: list[Voter] = []

    def add(self, tree: Tree, smoothing: float = 0.0) -> bool:
        """Weighs a tree, and says whether another could help.

        A tree no better than chance is left out. Without `smoothing`, which is added to the error,
        a faultless tree has infinite weight; it gets enough to outvote all before it instead.
        """
        sample = self.sample
        agreement = labels_of(tree, sample) * sample.labels
        error = float(sample.weights[agreement < 0].sum())
        if error > 0.5 - LEAST_EDGE:
            return False
        if error + smoothing == 0:
            weight = sum(voter.weight for voter in self.voters) + math.log(2 * len(sample)) / 2
            self.voters.append(Voter(tree, rounded(weight)))
            return False
        weight = rounded(math.log((1 - error + smoothing) / (error + smoothing)) / 2)
        self.voters.append(Voter(tree, weight))
        weights = sample.weights * np.exp(-weight * agreement)
        self.sample = replace(sample, weights=weights / weights.sum())
        return True


def boost(sample: Sample, grower: Grower, rounds: Iterable[int]) -> list[Voter]:
    booster = Booster(sample)
    for _ in rounds:
        if not booster.add(grower.grow(booster.sample, grower.settings.jobs)):
            break
    return booster.voters


def normalised(voters: Iterable[Voter]) -> tuple[Voter, ...]:
    """Merges equal trees and makes each weight a share, heaviest first."""
    weights: dict[Tree, float] = {}
    for voter in voters:
        weights[voter.tree] = weights.get(voter.tree, 0) + voter.weight
    total = sum(weights.values())
    shares = (Voter(tree, rounded(weight / total)) for tree, weight in weights.items())
    return tuple(sorted(shares, key=lambda voter: -voter.weight))
