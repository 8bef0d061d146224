"""Scores in which each episode counts alike."""

from collections.abc import Sequence

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES, UNKNOWN


def episode_scores(outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    """Each score, for each episode."""
    each = [_scores_of(outcome) for outcome in outcomes]
    return {key: np.array([scores[key] for scores in each]) for key in each[0]}


def _scores_of(outcome: Outcome) -> dict[str, float]:
    labels, errors = outcome.labels, outcome.errors
    scored = slice(min(1, len(labels) - 1), None)  # As in the paper, step 0 is left out.
    said = np.where(np.isnan(outcome.probabilities), outcome.model.prior, outcome.probabilities)
    return {
        "mcr": errors[-1],
        "imcr": errors[scored].mean(),
        "brier": ((said - outcome.truth)[scored] ** 2).mean(),
        "unknown": (labels[scored] == UNKNOWN).mean(),
        "reversals": np.count_nonzero(np.diff(labels[labels != UNKNOWN])),
    }


def confusion(truth: Flags, labels: Indices) -> dict[str, dict[str, int]]:
    """Counts by the truth, and then by the answer."""
    return {
        NAMES[row]: {NAMES[a]: int(np.sum(answers == a)) for a in (CROSSING, CLEAR, UNKNOWN)}
        for row, answers in ((CROSSING, labels[truth]), (CLEAR, labels[~truth]))
    }
