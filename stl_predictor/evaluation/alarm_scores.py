"""Scores of a sliding model: its alarms, its `clear`, and its ranking of the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.counting.alarms import Scorer
from stl_predictor.counting.steps import HOUR, CountedSteps
from stl_predictor.evaluation.crossing_kinds import scores_by_kind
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
        self.alarms = self.scorer.alarms(self.labels == CROSSING)

    def headlines(self, resampling: Resampling) -> dict[str, Floats]:
        """The scores that get an interval, in each of the resampling's draws."""
        steps, alarms, episodes = self.steps, self.alarms, self.steps.episode
        begins, _, is_under_way, is_timed = steps.crossings
        is_clear, is_known = self.labels == CLEAR, ~np.isnan(self.probabilities)
        has_delay, hours = (
            ~np.isnan(alarms.delays),
            resampling.total(episodes) * steps.period / HOUR,
        )

        def share(owners: Indices, is_met: Flags, among: Flags) -> Floats:
            return resampling.mean(owners[among], is_met[among])

        return {
            "detected": share(episodes[begins], alarms.detections >= 0, ~is_under_way),
            "in_time": share(episodes[begins], alarms.in_time(self.deadline), is_timed),
            "falsely_on": resampling.mean(episodes, (self.labels == CROSSING) & ~steps.truth),
            "clear_in_crossings": share(episodes, is_clear, steps.past_reaction()),
            "clear_otherwise": share(episodes, is_clear, ~steps.truth),
            "false_alarms_per_hour": resampling.total(episodes[alarms.false]) / hours,
            "delay_median": resampling.median(
                episodes[begins[has_delay]], alarms.delays[has_delay]
            ),
            "average_precision": resampling.average_precision(
                episodes[is_known], self.probabilities[is_known], steps.truth[is_known]
            ),
        }

    def details(self) -> dict[str, Any]:
        steps, alarms, warnings = self.steps, self.alarms, self._warning_times()
        return {
            "hours": steps.hours,
            "crossings": int((~steps.crossings.is_under_way).sum()),
            "under_way": int(steps.crossings.is_under_way.sum()),
            "deadline": self.deadline,
            "false_alarms": len(alarms.false),
            "delay_p90": _percentile(alarms.delays, 90),
            "warning_time_median": _percentile(warnings, 50),
            "warning_time_p10": _percentile(warnings, 10),
            "kinds": scores_by_kind(steps, self.model.channels, alarms.in_time(self.deadline)),
        }

    def _warning_times(self) -> Floats:
        has_delay = ~np.isnan(self.alarms.delays)
        onsets = map(self.steps.locate, self.alarms.detections[has_delay])
        times = ((self.steps.episodes[number].time_to_crosswalk, step) for number, step in onsets)
        return np.array([seconds[step] for seconds, step in times if seconds is not None])


def _percentile(values: Floats, percent: int) -> float | None:
    """Leaves out such as the delay of a miss, and the time to a crosswalk while ego stands."""
    finite = values[np.isfinite(values)]
    return float(np.percentile(finite, percent)) if len(finite) else None
