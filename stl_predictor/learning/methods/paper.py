"""The paper's two methods, which learn on episodes of one length."""

import math
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.methods import episodes
from stl_predictor.learning.methods.method import Method
from stl_predictor.learning.options import Settings
from stl_predictor.learning.trees.boosting import Booster, boost
from stl_predictor.learning.trees.growing import Grower
from stl_predictor.learning.trees.search.exact import solve_exact
from stl_predictor.learning.trees.search.problem import Problem, Sample
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import with_tests
from stl_predictor.parallel import on_threads, track
from stl_predictor.signals.stamps import SECOND

PREVIEW_INTERVAL = SECOND // 4
MOST_PREVIEWS = 40
EARLIEST_END = 0.9
"""As a share of the shortest training episode, since an unseen one may be shorter still."""


def fit_offline(dataset: Dataset, settings: Settings) -> Model:
    model, grower = episodes.blank_model(dataset, settings, Thresholds()), Grower(settings)
    sample = episodes.sample_of(dataset, model)
    voters = boost(sample, grower, track(range(settings.trees), "Growing trees", settings.trees))
    if not model.whole_signals:
        # A `clear` needs recent evidence, so the trees watch for as long as that does no harm.
        stretch = partial(_stretched, sample)
        voters = [replace(voter, tree=with_tests(voter.tree, stretch)) for voter in voters]
    return replace(model, stages=_one_stage(voters, dataset), training=grower.record)


def fit_incremental(dataset: Dataset, settings: Settings) -> Model:
    model, grower = episodes.blank_model(dataset, settings, Thresholds()), Grower(settings)
    voters = learn_incremental(episodes.sample_of(dataset, model), grower)
    return replace(model, stages=_one_stage(voters, dataset), training=grower.record)


def _one_stage(voters: list[Voter], dataset: Dataset) -> tuple[Stage, ...]:
    return episodes.telling([Stage(0, tuple(voters), previews=_previews(dataset))])


def _stretched(sample: Sample, test: Primitive) -> Primitive:
    """The test with the latest end at which it still holds for the same training episodes."""
    values = sample.channel(sample.signals.names.index(test.predicate.channel))
    longest = replace(test, end=sample.steps - 1 - test.inner)
    holds = test.predicate.holds(longest.so_far(values))[:, test.horizon - test.opens :]
    unchanged = (holds == holds[:, :1]).all(axis=0)
    return replace(test, end=test.end + int(unchanged.sum()) - 1)


def _previews(dataset: Dataset) -> tuple[int, ...]:
    """Where episodes differ in length, the steps at which one may be about to end."""
    shortest, longest = int(dataset.lengths.min()), int(dataset.lengths.max())
    if shortest == longest:
        return ()
    first = int(EARLIEST_END * (shortest - 1))
    stride = max(PREVIEW_INTERVAL // dataset.period, (longest - first) // MOST_PREVIEWS + 1)
    return tuple(range(first, longest, stride))


def doubts(dataset: Dataset) -> list[str]:
    found = episodes.doubts(dataset)
    if np.ptp(dataset.lengths):
        found.append(
            "the paper's methods need one horizon, so in training, episodes shorter than "
            f"{dataset.lengths.max()} steps hold their last sample"
        )
    return found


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


OFFLINE = Method(episodes.check, doubts, fit_offline)
INCREMENTAL = Method(episodes.check, doubts, fit_incremental)
