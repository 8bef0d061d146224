"""The `Predictor`'s vectorised twin, for scoring recorded episodes. A test holds them equal."""

from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.definition.model import Model
from stl_predictor.model.labels import UNKNOWN
from stl_predictor.model.running.alarm import Thresholds, label_sides
from stl_predictor.model.running.formula_vote import FormulaVote


class Answers(NamedTuple):
    """All three arrays are [..., steps]."""

    labels: Indices
    probabilities: Floats
    """NaN where the input is stale or the episode has expired."""
    votes: Floats
    """The probabilities that the alarm follows: NaN only where there is no evidence yet."""


def replay(
    model: Model, values: Floats, thresholds: Thresholds, stale: Flags | None = None
) -> Answers:
    """Every step's answer for episodes of one length, [episodes, channels, steps]."""
    votes, newest, sides = model.vote.tally(model.signal(values), thresholds)
    steps = np.arange(values.shape[-1])
    labels = label_sides(sides, steps - newest <= model.shelf_life, model.sliding)
    probabilities = np.where(np.isnan(votes), model.prior, votes)
    invalid = np.broadcast_to(steps >= model.expiry, labels.shape)
    if stale is not None:
        invalid = invalid | stale
    labels[invalid], probabilities[invalid] = UNKNOWN, np.nan
    return Answers(labels, probabilities, votes)


def alarm_margins(model: Model, values: Floats) -> list[dict[Primitive, Floats]]:
    """For each "and" of the alarm's formula, each condition's margin at each step.

    It is in the channel's unit, positive while the condition holds, and NaN until that is known.
    """
    if not isinstance(vote := model.vote, FormulaVote):
        return []
    decisives = list(vote.decisives(model.signal(values)))
    return [
        {test: test.predicate.robustness(decisives[number]) for number, test in rule.tests.items()}
        for rule in vote.levels(model.thresholds).alarm.rules
    ]
