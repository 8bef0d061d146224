"""How well the model did: errors over time, calibration, confusion and alarms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from stl_predictor.arrays import Flags, Floats
from stl_predictor.counting.alarms import OperatingPoint
from stl_predictor.counting.steps import EARLY
from stl_predictor.evaluation.alarm_scores import AlarmScores
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.report import drawing
from stl_predictor.evaluation.report.drawing import COLOURS, FAINT, INK, MUTED, Picture
from stl_predictor.model.labels import CROSSING, UNKNOWN
from stl_predictor.signals.stamps import SECOND

_MOST_TIMES = 500
_PROBABILITY_BINS = 10
_STEPS_TO_GO_BY = 50
_FEW_DRIVES = 0.01
_LINEAR_UP_TO = 10
_SHORTEST_DELAY_AXIS = 5.0
_STEPS_TO_SWEEP = 50_000_000
"""Each threshold tried is a pass over all steps, so long recordings get fewer thresholds."""


def rates_over_time(outcomes: Sequence[Outcome]) -> tuple[Floats, Floats, Floats, Floats]:
    """Seconds; the error and the share answered wrongly among running drives; the share running."""
    longest = max(len(outcome.labels) for outcome in outcomes)
    totals = np.zeros((3, longest))
    for outcome in outcomes:
        errors = outcome.errors
        totals[:, : len(errors)] += errors, errors == 1, np.ones_like(errors)
    starts = np.arange(0, longest, -(-longest // _MOST_TIMES))
    error, wrong, running = np.add.reduceat(totals, starts, axis=1)
    seconds = starts * outcomes[0].model.period / SECOND
    return seconds, error / running, wrong / running, totals[2, starts] / len(outcomes)


def errors_picture(outcomes: Sequence[Outcome]) -> Picture:
    seconds, error, wrong, running = rates_over_time(outcomes)
    axes = drawing.new_axes("Seconds from the drive's start")
    axes.plot(seconds, error, color=INK, drawstyle="steps-post", label="misclassified")
    axes.fill_between(
        seconds, wrong, step="post", color=COLOURS[CROSSING], alpha=0.5, lw=0, label="wrong answer"
    )
    axes.plot(seconds, running, ":", color=MUTED, drawstyle="steps-post", label="drives running")
    axes.margins(x=0)
    if running[-1] < _FEW_DRIVES:  # Or the few longest would take up most of the picture.
        axes.set_xlim(0, seconds[np.argmax(running < _FEW_DRIVES)])
    return _picture_of_shares(axes)


def reliability(said: Floats, truth: Flags) -> tuple[Floats, Floats, Floats]:
    """For each bin of probability that has steps: its mean, its share of crossings, its steps."""
    bins = np.minimum((said * _PROBABILITY_BINS).astype(int), _PROBABILITY_BINS - 1)
    totals = np.array([np.bincount(bins, weights) for weights in (said, truth, None)])
    said, happened, steps = totals[:, totals[2] > 0]
    return said / steps, happened / steps, steps


def voted_steps(outcomes: Sequence[Outcome], scores: AlarmScores | None) -> tuple[Floats, Flags]:
    """The probability and the truth where there is a vote. Before it, there is only the prior."""
    join = scores.steps.pick if scores else np.concatenate
    rows = join([np.c_[o.probabilities, o.votes, o.truth] for o in outcomes])
    said, _, truth = rows[~np.isnan(rows).any(axis=1)].T
    return said, truth > 0


def calibration_picture(probabilities: Floats, truth: Flags) -> Picture | None:
    if not len(truth):
        return None
    said, happened, steps = reliability(probabilities, truth)
    axes = drawing.new_axes("Probability of a crossing, as predicted", "Share that were crossings")
    axes.plot([0, 1], [0, 1], ":", color=MUTED)
    enough = steps >= _STEPS_TO_GO_BY
    axes.plot(said[enough], happened[enough], color=INK, lw=1)
    areas = 15 + 200 * steps / steps.max()
    colours = [INK if is_enough else COLOURS[UNKNOWN] for is_enough in enough]
    axes.scatter(said, happened, areas, colours, edgecolors="white", zorder=3, clip_on=False)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.05, 1.05))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return drawing.picture_of(axes)


def trade_off(scores: AlarmScores) -> list[OperatingPoint]:
    """Ends at the model's threshold or where most is detected: below, alarms merge and seem few."""
    most = min(max(_STEPS_TO_SWEEP // len(scores.steps), 10), 100)
    points = list(scores.scorer.operating_points(scores.deadline, most=most))
    best = int(np.argmax([point.detected for point in points]))
    scored = scores.model.thresholds.crossing
    stricter = sum(point.thresholds.crossing > scored for point in points)
    return points[: max(best, stricter) + 1]


def alarms_picture(points: Sequence[OperatingPoint], summary: Mapping[str, Any]) -> Picture:
    axes = drawing.new_axes("False alarms an hour", "Share of the crossings")
    false_alarms, scored = [p.false_alarms for p in points], summary["false_alarms_per_hour"]
    for share, colour in (("detected", INK), ("in_time", COLOURS[CROSSING])):
        if summary[share] is not None:
            shares = [getattr(point, share) for point in points]
            label = share.replace("_", " ")
            axes.plot(false_alarms, shares, ".-", color=colour, lw=1, clip_on=False, label=label)
            axes.plot(scored, summary[share], "o", color=colour, mfc="none", ms=11, clip_on=False)
    # Budgets of interest are small, but the curve can run on to thousands.
    most = max(*false_alarms, scored, 1)
    if most > _LINEAR_UP_TO * 10:
        axes.set_xscale("symlog", linthresh=_LINEAR_UP_TO)
        axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlim(0, 1.05 * most)
    return _picture_of_shares(axes)


def alarmed_by_delay(scores: AlarmScores) -> tuple[Floats, Floats]:
    """The alarms' delays in rising order, and the share of timed crossings alarmed by each."""
    delays = np.sort(scores.alarms.delays[~np.isnan(scores.alarms.delays)])
    return delays, np.arange(1, len(delays) + 1) / scores.steps.crossings.is_timed.sum()


def delays_picture(scores: AlarmScores) -> Picture:
    (delays, shares), deadline = alarmed_by_delay(scores), scores.deadline
    first, last = -EARLY / SECOND, max(2 * deadline, _SHORTEST_DELAY_AXIS)
    seconds = np.r_[first, delays, delays.max(initial=last)]
    heights = np.r_[0, shares, shares.max(initial=0)]
    axes = drawing.new_axes("Seconds since the crossing began", "Share of the crossings")
    axes.plot(seconds, heights, color=INK, drawstyle="steps-post", label="alarmed by then")
    axes.axvline(deadline, color=COLOURS[CROSSING], ls="--", lw=1, label="deadline")
    axes.set_xlim(first, last)
    return _picture_of_shares(axes)


def _picture_of_shares(axes: Axes) -> Picture:
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(color=FAINT)
    drawing.legend_above(axes)
    return drawing.picture_of(axes)
