"""Scores of a sliding model: its alarms against the crossings, and its ranking of the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.learning.alarms import HOUR, Alarms, match_alarms, onsets_of, runs
from stl_predictor.model.trees import CROSSING
from stl_predictor.signals.stamps import SECOND, nanoseconds


def alarms_of(outcome: Outcome) -> Alarms:
    answered = np.flatnonzero(~np.isnan(outcome.probabilities))
    onsets = onsets_of(outcome.labels[answered] == CROSSING, answered)
    return match_alarms(onsets, runs(outcome.truth), outcome.model.period)


def alarm_scores(outcomes: Sequence[Outcome], deadline: float) -> dict[str, Any]:
    period = outcomes[0].model.period
    crossings = detected = timed = false = 0
    delays: list[int] = []
    warnings: list[float] = []
    for outcome in outcomes:
        alarms, episode = alarms_of(outcome), outcome.episode
        crossings += len(alarms.crossings)
        detected += len(alarms.delays)
        false += len(alarms.false)
        if episode.truth is not None:
            timed += len(alarms.crossings)
            delays.extend((alarms.delays * period).tolist())
        if episode.time_to_crosswalk is not None:
            warnings.extend(episode.time_to_crosswalk[alarms.detections[alarms.detections >= 0]])
    in_time = sum(delay <= nanoseconds(deadline) for delay in delays)
    seconds = [delay / SECOND for delay in delays]
    truth = np.concatenate([outcome.truth for outcome in outcomes])
    is_on = np.concatenate([outcome.labels == CROSSING for outcome in outcomes])
    probabilities = np.concatenate([outcome.probabilities for outcome in outcomes])
    hours = len(truth) * period / HOUR
    return {
        "hours": hours,
        "crossings": crossings,
        "detected": detected / crossings if crossings else None,
        "in_time": in_time / timed if timed else None,
        "deadline": deadline,
        "false_alarms": false,
        "false_alarms_per_hour": false / hours,
        "falsely_on": float((is_on & ~truth).mean()),
        "delay_median": _percentile(seconds, 50),
        "delay_p90": _percentile(seconds, 90),
        "warning_time_median": _percentile(warnings, 50),
        "warning_time_p10": _percentile(warnings, 10),
        "average_precision": average_precision(probabilities, truth),
    }


def average_precision(probabilities: Floats, truth: Flags) -> float | None:
    """Over the steps that have a probability."""
    from sklearn.metrics import average_precision_score  # Slow to import, and seldom needed.

    known = ~np.isnan(probabilities)
    if not truth[known].any():
        return None
    return float(average_precision_score(truth[known], probabilities[known]))


def _percentile(values: Sequence[float], percent: int) -> float | None:
    """Leaves out what is not finite, such as the time to a crosswalk while ego stands."""
    finite = [value for value in values if np.isfinite(value)]
    return float(np.percentile(finite, percent)) if finite else None
