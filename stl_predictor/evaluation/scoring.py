"""Scores one model on labelled episodes."""

import logging
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from stl_predictor.counting.alarms import DEADLINE
from stl_predictor.data import Dataset
from stl_predictor.errors import DataError, OptionError
from stl_predictor.evaluation.alarm_scores import AlarmScores
from stl_predictor.evaluation.episode_scores import confusion, episode_scores
from stl_predictor.evaluation.intervals import Resampling
from stl_predictor.evaluation.outcomes import Outcome, outcomes_of
from stl_predictor.model import Model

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
        outcomes, by_episode = self.outcomes, episode_scores(self.outcomes)
        summary: dict[str, Any] = {
            "episodes": len(outcomes),
            **{score: float(values.mean()) for score, values in by_episode.items()},
            "primitives": float(np.mean([len(model.primitives) for model in self.models])),
            "seconds": self.seconds,
            "confusion": confusion(
                np.array([o.truth[-1] for o in outcomes]),
                np.array([o.labels[-1] for o in outcomes]),
            ),
        }
        if len(self.models) > 1:
            folds = ([o.errors[-1] for o in outcomes if o.model is model] for model in self.models)
            summary["mcr_std"] = float(np.std([np.mean(errors) for errors in folds]))
        resampling, everyone = Resampling([o.episode for o in outcomes]), np.arange(len(outcomes))
        draws = {score: resampling.mean(everyone, values) for score, values in by_episode.items()}
        if self.models[0].sliding:
            scores = AlarmScores(outcomes, self.deadline)
            summary |= scores.summary()
            draws |= scores.draws(resampling)
        return summary | {"intervals": resampling.intervals(draws)}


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
