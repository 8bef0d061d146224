"""How near each condition of the alarm's formula came to holding, laid out for margins.html."""

from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, runs
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.report.events import memory_of
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.running.replay import alarm_margins
from stl_predictor.signals.stamps import SECOND

REACH = 5 * SECOND
"""A long drive is shown for so long either side of the step, and an episode is shown whole."""
HEIGHT = 20
"""A trace's greatest margin lies this far from its middle."""
_MOST_POINTS = 70


class Trace(NamedTuple):
    test: Primitive
    margin: float
    """At the step, in the channel's unit: above 0 if the test holds, and NaN if not yet known."""
    points: list[list[int]]
    """Steps from the first one shown, and heights."""


class Margins(NamedTuple):
    shown: range
    rules: list[list[Trace]]
    crossings: list[list[int]]
    """Where each begins and ends, in steps from the first one shown."""


def margins_at(outcome: Outcome, step: int) -> Margins | None:
    """None for a model that has no alarm's formula."""
    model = outcome.model
    if not (model.formula and model.formulas):
        return None
    reach = max(REACH // model.period, 1) if model.sliding else outcome.episode.steps
    shown = range(outcome.episode.steps)[max(step - reach, 0) : step + reach + 1]
    lead_in = min(memory_of(model), shown.start)
    rules = alarm_margins(model, outcome.episode.values[:, shown.start - lead_in : shown.stop])
    traces = [
        [_trace(test, margins[lead_in:], step - shown.start) for test, margins in rule.items()]
        for rule in rules
    ]
    return Margins(shown, traces, np.c_[runs(outcome.truth[shown.start : shown.stop])].tolist())


def _trace(test: Primitive, margins: Floats, now: int) -> Trace:
    steps = np.union1d(np.linspace(0, len(margins) - 1, _MOST_POINTS).astype(int), now)
    steps = steps[np.isfinite(margins[steps])]
    sizes = np.sqrt(np.abs(margins[steps]))  # Or a jump to a cap would flatten what is near 0.
    heights = np.sign(margins[steps]) * np.ceil(HEIGHT * sizes / (sizes.max(initial=0) or 1))
    return Trace(test, float(margins[now]), np.c_[steps, heights].astype(int).tolist())
