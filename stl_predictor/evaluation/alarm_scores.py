"""Scores of a sliding model: its alarms, its `clear`, and its ranking of the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stl_predictor.arrays import Flags, Floats
from stl_predictor.counting.alarms import Alarms, Scorer
from stl_predictor.counting.steps import HOUR, CountedSteps
from stl_predictor.evaluation.crossing_kinds import KINDS, kinds_of
from stl_predictor.evaluation.intervals import Resampling
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.model.labels import CLEAR, CROSSING


class AlarmScores:
    def __init__(self, outcomes: Sequence[Outcome], deadline: float) -> None:
        self.model, self.deadline = outcomes[0].model, deadline
        self.steps = CountedSteps([outcome.episode for outcome in outcomes], self.model.period)
        self.scorer = Scorer(self.steps, [outcome.votes for outcome in outcomes])
        self.labels = self.steps.pick([outcome.labels for outcome in outcomes])
        self.probabilities = self.steps.pick([outcome.probabilities for outcome in outcomes])
        self.alarms: Alarms = self.scorer.alarms(self.labels == CROSSING)

    def summary(self) -> dict[str, Any]:
        steps, alarms = self.steps, self.alarms
        delays, warnings = _finite(alarms.delays), _finite(self._warning_times())
        is_known = ~np.isnan(self.probabilities)
        return {
            "hours": steps.hours,
            "crossings": int((~steps.crossings.is_under_way).sum()),
            "under_way": int(steps.crossings.is_under_way.sum()),
            **{score: _mean(hits) for score, (_, hits) in self._shares().items()},
            "deadline": self.deadline,
            "false_alarms": len(alarms.false),
            "false_alarms_per_hour": len(alarms.false) / steps.hours,
            "delay_median": _percentile(delays, 50),
            "delay_p90": _percentile(delays, 90),
            "warning_time_median": _percentile(warnings, 50),
            "warning_time_p10": _percentile(warnings, 10),
            "average_precision": _average_precision(
                self.probabilities[is_known], steps.truth[is_known]
            ),
            "kinds": self._kinds(),
        }

    def draws(self, resampling: Resampling) -> dict[str, Floats]:
        """The headline scores, in each of the resampling's draws."""
        steps, alarms, episodes = self.steps, self.alarms, self.steps.episode
        hours = resampling.total(episodes) * steps.period / HOUR
        draws = {
            score: resampling.mean(episodes[places], hits)
            for score, (places, hits) in self._shares().items()
        }
        draws["false_alarms_per_hour"] = resampling.total(episodes[alarms.false]) / hours
        if (has_delay := ~np.isnan(alarms.delays)).any():
            owners = episodes[steps.crossings.begins[has_delay]]
            draws["delay_median"] = resampling.median(owners, alarms.delays[has_delay])
        known = ~np.isnan(self.probabilities)
        draws["average_precision"] = resampling.average_precision(
            episodes[known], self.probabilities[known], steps.truth[known]
        )
        return draws

    def _shares(self) -> dict[str, tuple[Any, Flags]]:
        """For each score that is a share: which counted steps it is of, and where it is met."""
        steps, alarms, is_clear = self.steps, self.alarms, self.labels == CLEAR
        begins, _, is_under_way, is_timed = steps.crossings
        past_reaction = steps.past_reaction()
        return {
            "detected": (begins[~is_under_way], alarms.detections[~is_under_way] >= 0),
            "in_time": (begins[is_timed], alarms.in_time(self.deadline)[is_timed]),
            "falsely_on": (slice(None), (self.labels == CROSSING) & ~steps.truth),
            "clear_in_crossings": (past_reaction, is_clear[past_reaction]),
            "clear_otherwise": (~steps.truth, is_clear[~steps.truth]),
        }

    def _kinds(self) -> dict[str, dict[str, Any]]:
        kinds = kinds_of(self.steps, self.model.channels)
        if kinds is None:
            return {}
        timed = self.steps.crossings.is_timed
        found, in_time = np.array(kinds, str)[timed], self.alarms.in_time(self.deadline)[timed]
        return {
            kind: {
                "crossings": int((found == kind).sum()),
                "in_time": _mean(in_time[found == kind]),
            }
            for kind in KINDS
        }

    def _warning_times(self) -> list[float]:
        has_delay = ~np.isnan(self.alarms.delays)
        onsets = map(self.steps.locate, self.alarms.detections[has_delay])
        times = ((self.steps.episodes[number].time_to_crosswalk, step) for number, step in onsets)
        return [seconds[step] for seconds, step in times if seconds is not None]


def _average_precision(probabilities: Floats, truth: Flags) -> float | None:
    from sklearn.metrics import average_precision_score  # Slow to import, and seldom needed.

    return float(average_precision_score(truth, probabilities)) if truth.any() else None


def _finite(values: ArrayLike) -> Floats:
    """Leaves out such as the time to a crosswalk while ego stands."""
    numbers = np.asarray(values, float)
    return numbers[np.isfinite(numbers)]


def _mean(flags: Flags) -> float | None:
    return float(flags.mean()) if len(flags) else None


def _percentile(values: Floats, percent: int) -> float | None:
    return float(np.percentile(values, percent)) if len(values) else None
