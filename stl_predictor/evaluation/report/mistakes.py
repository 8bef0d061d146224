"""The drives that the model misjudged: what it answered when, and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import runs
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.report import drawing
from stl_predictor.evaluation.report.drawing import COLOURS, INK, Picture
from stl_predictor.evaluation.report.events import Event, Verdict, prediction_at
from stl_predictor.model import Prediction
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES, UNKNOWN
from stl_predictor.signals.stamps import SECOND

MOST_MARKS = 3
_STRIP = 0.13
"""The height of the strips under the probability, on its scale."""


class Mark(NamedTuple):
    """A step that has a number on the timeline."""

    step: int
    title: str


class Mistake(NamedTuple):
    outcome: Outcome
    summary: str
    misses: float
    """Crossings for which there was no warning. A drive that ends as unknown counts half."""
    marks: list[Mark]


def find_mistakes(outcomes: Sequence[Outcome], events: Sequence[Event]) -> list[Mistake]:
    """Missed crossings come first, as they are the dangerous kind."""
    by_outcome = defaultdict(list)
    for event in events:
        by_outcome[event.outcome].append(event)
    found = (_bad_alarms(o, by_outcome[o]) if o.model.sliding else _bad_ending(o) for o in outcomes)
    return sorted(filter(None, found), key=lambda mistake: -mistake.misses)


def _bad_ending(outcome: Outcome) -> Mistake | None:
    truth, answer, last = outcome.episode.label, outcome.labels[-1], len(outcome.labels) - 1
    if answer == truth:
        return None
    changes = (np.flatnonzero(np.diff(outcome.labels))[-2:] + 1).tolist()
    marks = [Mark(step, "The answer changes") for step in changes]
    ending = outcome.probabilities[[*changes[-1:], last]]
    if not changes or not np.array_equal(ending[0], ending[1], equal_nan=True):
        marks.append(Mark(last, "The last step"))
    summary = f"was {NAMES[truth]}, answered {NAMES[answer]}"
    misses = float(outcome.errors[-1]) if truth == CROSSING else 0
    return Mistake(outcome, summary, misses, marks)


def _bad_alarms(outcome: Outcome, events: Sequence[Event]) -> Mistake | None:
    bad = [event for event in events if event.verdict in (Verdict.MISSED, Verdict.FALSE)]
    counts = Counter(event.verdict for event in bad)
    summary = ", ".join(f"{n:,} {verdict.value}{'s' * (n > 1)}" for verdict, n in counts.items())
    marks = [Mark(event.step, event.verdict.value.capitalize()) for event in bad]
    return Mistake(outcome, summary, counts[Verdict.MISSED], marks) if bad else None


def timeline(mistake: Mistake) -> tuple[Mistake, Picture, list[tuple[Mark, Prediction]]]:
    """With what the node would have said at each mark."""
    marks = sorted(mistake.marks[:MOST_MARKS])
    explained = [(mark, prediction_at(mistake.outcome, mark.step)) for mark in marks]
    return mistake, _picture(mistake.outcome, marks), explained


def _picture(outcome: Outcome, marks: Sequence[Mark]) -> Picture:
    period, thresholds = outcome.model.period / SECOND, outcome.model.thresholds
    seconds = np.arange(len(outcome.labels) + 1) * period
    axes = drawing.new_axes("Seconds from the drive's start", height=2.4)
    axes.axhline(thresholds.crossing, color=COLOURS[CROSSING], ls="--", lw=0.8)
    axes.axhline(thresholds.clear, color=COLOURS[CLEAR], ls="--", lw=0.8)
    if outcome.model.sliding and thresholds.release_level > thresholds.clear:
        axes.axhline(thresholds.release_level, color=COLOURS[CROSSING], ls=":", lw=0.8)
    probabilities = np.r_[outcome.probabilities, outcome.probabilities[-1]]
    axes.plot(seconds, probabilities, color=INK, lw=1.2, drawstyle="steps-post")
    strips = {
        -1.3 * _STRIP: outcome.labels,
        -2.6 * _STRIP: np.where(outcome.truth, CROSSING, CLEAR),
    }
    for middle, labels in strips.items():
        # Crossings go on top with an outline, so that a brief one shows in a long drive.
        for label in (CLEAR, UNKNOWN, CROSSING):
            begins, ends = runs(labels == label)
            bars = (np.c_[begins, ends - begins] * period).tolist()
            axes.broken_barh(bars, (middle - _STRIP / 2, _STRIP), color=COLOURS[label], lw=0.5)
    axes.set_yticks([*strips, 0, 0.5, 1], ["answer", "truth", "0%", "50%", "100%"])
    axes.set(xlim=(0, seconds[-1]), ylim=(-3.4 * _STRIP, 1.3))
    heights = np.nan_to_num(probabilities)
    drawing.number_places(axes, [(seconds[step], heights[step]) for step, _ in marks])
    return drawing.picture_of(axes)
