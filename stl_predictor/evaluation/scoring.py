"""Scores one model on labelled episodes."""

import logging
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stl_predictor.arrays import Flags, Indices
from stl_predictor.counting.alarms import DEADLINE
from stl_predictor.data import Dataset
from stl_predictor.errors import DataError, OptionError
from stl_predictor.evaluation.alarm_scores import AlarmScores
from stl_predictor.evaluation.intervals import Resampling
from stl_predictor.evaluation.outcomes import Outcome, outcomes_of
from stl_predictor.model import Model
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES, UNKNOWN

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate` or `cross_validate`."""

    models: tuple[Model, ...]
    """The model evaluated, or each fold's."""
    outcomes: tuple[Outcome, ...]
    """For each episode: `episode`, `model`, and each step's `labels` and `probabilities`."""
    seconds: float
    deadline: float = DEADLINE
    """Seconds after the truth turns true, until which an alarm is in time."""

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints."""
        outcomes, alarms = self.outcomes, self.alarm_scores
        resampling, everyone = Resampling([o.episode for o in outcomes]), np.arange(len(outcomes))
        each = [_episode_scores(outcome) for outcome in outcomes]
        draws = {
            key: resampling.mean(everyone, [scores[key] for scores in each]) for key in each[0]
        }
        draws |= alarms.headlines(resampling) if alarms else {}
        last_truths, last_labels = np.array([(o.truth[-1], o.labels[-1]) for o in outcomes]).T
        summary = {
            "episodes": len(outcomes),
            **{
                key: None if np.isnan(drawn[0]) else float(drawn[0]) for key, drawn in draws.items()
            },
            **(alarms.details() if alarms else {}),
            "primitives": float(np.mean([len(model.primitives) for model in self.models])),
            "seconds": self.seconds,
            "confusion": confusion(last_truths > 0, last_labels),
            "intervals": resampling.intervals(draws),
        }
        if len(self.models) > 1:
            folds = ([o.errors[-1] for o in outcomes if o.model is model] for model in self.models)
            summary["mcr_std"] = float(np.std([np.mean(errors) for errors in folds]))
        return summary

    @cached_property
    def alarm_scores(self) -> AlarmScores | None:
        """Only a sliding model has them."""
        return AlarmScores(self.outcomes, self.deadline) if self.models[0].sliding else None


def evaluate(
    model: Model, dataset: Dataset, jobs: int = -1, deadline: float | None = None
) -> Evaluation:
    """Scores what the node would have answered, under the model's thresholds.

    Without a `deadline`, it is the one that the model was trained for.
    """
    deadline = _deadline_of(model) if deadline is None else deadline
    if not len(dataset.labels) or not dataset.labels.all():
        raise DataError("evaluation needs episodes that all have a label")
    if not 0 <= deadline <= 1e6:
        raise OptionError(f"deadline must be a number from 0 to 1e+06, not {deadline}")
    if expired := (dataset.lengths > model.expiry).sum():
        logger.warning(
            "%d episodes outlast the model's %d steps and end as unknown; "
            "for long drives, train with --method sliding",
            *(expired, model.expiry),
        )
    if model.sliding and any(episode.truth is None for episode in dataset.episodes):
        logger.warning(
            "with one label an episode, it stands for every step: only the MCR is sure to be fair"
        )
    began = time.perf_counter()
    outcomes = outcomes_of(model, dataset, jobs)
    return Evaluation((model,), tuple(outcomes), time.perf_counter() - began, deadline)


def _deadline_of(model: Model) -> float:
    options = model.training.get("options")
    deadline = options.get("deadline") if isinstance(options, dict) else None
    return deadline if isinstance(deadline, int | float) else DEADLINE


def _episode_scores(outcome: Outcome) -> dict[str, float]:
    """Those in which each episode counts alike."""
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
