"""The paper's two methods, which learn on episodes of one length."""

import math
from dataclasses import replace
from statistics import NormalDist

from stl_predictor.learning.boosting import Booster, boost
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.search.exact import solve_exact
from stl_predictor.learning.search.problem import Problem, Sample
from stl_predictor.model.ensemble import Voter
from stl_predictor.parallel import on_threads, track


def learn_offline(sample: Sample, grower: Grower) -> list[Voter]:
    trees = grower.settings.trees
    return boost(sample, grower, track(range(trees), "Growing trees", trees))


def learn_incremental(sample: Sample, grower: Grower) -> list[Voter]:
    """Algorithm 4. The last step always gets a tree, so that no model is empty."""
    booster = Booster(sample)
    lengths = range(min(2, sample.steps), sample.steps + 1)
    for steps in track(lengths, "Growing trees on prefixes", len(lengths)):
        last_chance = steps == sample.steps and not booster.voters
        if last_chance or create_tree(replace(sample, steps=steps), grower):
            count = len(booster.voters)
            tree = grower.grow(replace(booster.sample, steps=steps), grower.settings.jobs)
            if not booster.add(tree) and len(booster.voters) > count:
                break
    return booster.voters


def create_tree(prefixes: Sample, grower: Grower) -> bool:
    """Whether one family of primitives gains more than every other, by more than chance would.

    Two misclassification rates over n episodes each vary by at most 1 / 4n, so their difference
    by 1 / 2n: the bound of Rutkowski et al. Primitives that split the episodes alike, as a
    primitive and its dual do, count as one.
    """
    settings = grower.settings
    problem = Problem(prefixes, "misclassification", "samples", settings.primitives)
    splits = on_threads(
        lambda family: solve_exact(problem, settings.budget, [family]),
        problem.families,
        settings.jobs,
    )
    costs = {b"no split": min(prefixes.class_weights())}
    for primitive in filter(None, (split.primitive for split in splits)):
        holds = primitive.predicate.holds(prefixes.decisive(primitive))
        costs[(holds == holds[0]).tobytes()] = problem.cost(primitive)
    best, *rivals = sorted(costs.values())
    epsilon = NormalDist().inv_cdf(1 - settings.delta) / math.sqrt(2 * len(prefixes))
    return bool(rivals) and rivals[0] - best > epsilon
