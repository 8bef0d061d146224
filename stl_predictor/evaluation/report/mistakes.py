"""The drives that the model misjudged: what it answered when, and why."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from stl_predictor.arrays import Indices
from stl_predictor.evaluation.alarm_scores import alarms_of
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.report import drawing
from stl_predictor.evaluation.report.drawing import COLOURS, INK, Picture
from stl_predictor.model import Prediction, Predictor
from stl_predictor.model.trees import CLEAR, CROSSING, NAMES
from stl_predictor.signals.stamps import SECOND

MOST_MOMENTS = 3
_STRIP = 0.13
"""The height of the strips under the probability, on its scale."""


class Moment(NamedTuple):
    step: int
    title: str


class Mistake(NamedTuple):
    outcome: Outcome
    verdict: str
    misses: float
    """Crossings for which there was no warning. A drive that ends as unknown counts half."""
    moments: list[Moment]


class Timeline(NamedTuple):
    mistake: Mistake
    picture: Picture
    explained: list[tuple[Moment, Prediction]]


def find_mistakes(outcomes: Sequence[Outcome]) -> list[Mistake]:
    """Missed crossings come first, as they are the dangerous kind."""
    found = (_bad_alarms(o) if o.model.sliding else _bad_ending(o) for o in outcomes)
    return sorted(filter(None, found), key=lambda mistake: -mistake.misses)


def _bad_ending(outcome: Outcome) -> Mistake | None:
    truth, answer, last = outcome.episode.label, outcome.labels[-1], len(outcome.labels) - 1
    if answer == truth:
        return None
    changes = _changes(outcome.labels)[1:][-2:].tolist()
    moments = [Moment(step, "The answer changes") for step in changes]
    ending = outcome.probabilities[[*changes[-1:], last]]
    if not changes or not np.array_equal(ending[0], ending[1], equal_nan=True):
        moments.append(Moment(last, "The last step"))
    verdict = f"was {NAMES[truth]}, answered {NAMES[answer]}"
    misses = float(outcome.errors[-1]) if truth == CROSSING else 0
    return Mistake(outcome, verdict, misses, moments)


def _bad_alarms(outcome: Outcome) -> Mistake | None:
    alarms = alarms_of(outcome)
    edges = np.r_[_changes(outcome.truth.astype(int)), len(outcome.truth)]
    missed = []
    for begin in alarms.crossings[alarms.detections < 0].tolist():
        during = outcome.probabilities[begin : edges[np.searchsorted(edges, begin, "right")]]
        nearest = begin + int(np.nan_to_num(during, nan=-1).argmax())
        missed.append(Moment(nearest, "Missed crossing, at its highest probability"))
    false = [Moment(step, "False alarm") for step in alarms.false.tolist()]
    if not missed and not false:
        return None
    verdict = ", ".join(
        f"{len(found):,} {noun}{'s' if found[1:] else ''}"
        for noun, found in (("missed crossing", missed), ("false alarm", false))
        if found
    )
    return Mistake(outcome, verdict, len(missed), missed + false)


def _changes(labels: Indices) -> Indices:
    """Step 0, and each step whose label differs from the one before."""
    return np.r_[0, np.flatnonzero(np.diff(labels)) + 1]


def timeline(mistake: Mistake) -> Timeline:
    moments = sorted(mistake.moments[:MOST_MOMENTS])
    explained = [(moment, prediction_at(mistake.outcome, moment.step)) for moment in moments]
    return Timeline(mistake, _picture(mistake.outcome, moments), explained)


def prediction_at(outcome: Outcome, step: int) -> Prediction:
    """What the node's own `Predictor` says at a step, with its reasons."""
    episode, predictor = outcome.episode, Predictor(outcome.model)
    rows = episode.values.T
    for row in rows[_first_step_that_matters(outcome, step) : step]:
        predictor.update(row)
    stale = episode.stale is not None and episode.stale[step]
    return predictor.update(rows[step], bool(stale))


def _first_step_that_matters(outcome: Outcome, step: int) -> int:
    """A sliding model forgets all before the window of its last step beyond a threshold."""
    model, before = outcome.model, outcome.probabilities[: step + 1]
    if not model.sliding:
        return 0
    decided = np.flatnonzero(
        (before > model.thresholds.crossing) | (before < model.thresholds.release_level)
    )
    memory = model.steps + max((rate.span for rate in model.rates), default=0)
    return max(int(decided.max(initial=0)) - memory, 0)


def _picture(outcome: Outcome, moments: Sequence[Moment]) -> Picture:
    period, thresholds = outcome.model.period / SECOND, outcome.model.thresholds
    seconds = np.arange(len(outcome.labels) + 1) * period
    axes = drawing.new_axes("Seconds from the drive's start", height=2.4)
    axes.axhline(thresholds.crossing, color=COLOURS[CROSSING], ls="--", lw=0.8)
    axes.axhline(thresholds.clear, color=COLOURS[CLEAR], ls="--", lw=0.8)
    probabilities = np.r_[outcome.probabilities, outcome.probabilities[-1]]
    axes.plot(seconds, probabilities, color=INK, lw=1.2, drawstyle="steps-post")
    strips = {"answer": -1.3 * _STRIP, "truth": -2.6 * _STRIP}
    _draw_strip(axes, outcome.labels, period, strips["answer"])
    _draw_strip(axes, np.where(outcome.truth, CROSSING, CLEAR), period, strips["truth"])
    axes.set_yticks([*strips.values(), 0, 0.5, 1], [*strips, "0%", "50%", "100%"])
    axes.set(xlim=(0, seconds[-1]), ylim=(-3.4 * _STRIP, 1.3))
    heights = np.nan_to_num(probabilities)
    drawing.number_places(axes, [(seconds[step], heights[step]) for step, _ in moments])
    return drawing.picture_of(axes)


def _draw_strip(axes: Axes, labels: Indices, period: float, middle: float) -> None:
    starts = _changes(labels)
    runs = np.column_stack([starts, np.diff(starts, append=len(labels))]) * period
    for label in sorted(COLOURS, key=lambda label: label == CROSSING):
        # Crossings go on top with an outline, so that a brief one shows in a long drive.
        axes.broken_barh(
            runs[labels[starts] == label].tolist(),
            (middle - _STRIP / 2, _STRIP),
            color=COLOURS[label],
            lw=0.5,
        )
