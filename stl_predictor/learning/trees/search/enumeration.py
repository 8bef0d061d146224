"""The exact solver under robustness weights, which move with the primitive and so defeat the bound.

It tries every window. Between the breakpoints of the robustness the weights are linear in the
threshold and the cost is (quasi-)concave, so the best threshold is one of the breakpoints.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Floats
from stl_predictor.errors import OptionError
from stl_predictor.learning.trees.search.compiling import compiled
from stl_predictor.learning.trees.search.impurity import MEASURES, impurity
from stl_predictor.learning.trees.search.problem import Problem, Split, Window
from stl_predictor.logic.semantics import running

MAX_WINDOW_VALUES = 2_000_000_000


class _Criterion(NamedTuple):
    """All that a split's cost depends on, but for the episodes' values."""

    classes: NDArray[np.int64]
    """[episodes]: 1 for a positive, 0 for a negative."""
    weights: Floats
    caps: Floats
    """[episodes]: the robustness of the path that led here."""
    measure: int
    normalised: bool


def solve_by_enumeration(problem: Problem) -> Split:
    sample = problem.sample
    size = problem.window_count * len(problem.families) * len(sample)
    if size > MAX_WINDOW_VALUES:
        raise OptionError(
            f"--weighting {problem.weighting} tries every window on every episode: {size:,} here, "
            f"past the limit of {MAX_WINDOW_VALUES:,}. Lower --rate, or use --solver pso"
        )
    criterion = _Criterion(
        classes=(sample.labels > 0).astype(np.int64),
        weights=sample.weights,
        caps=sample.path_robustness,
        measure=MEASURES[problem.measure],
        normalised=problem.weighting == "robustness",
    )
    best, primitive = np.inf, None
    for inner in problem.inners:
        for family in problem.families:
            signal = running(np.maximum, family.sign * sample.channel(family.channel), inner + 1).T
            for dual in problem.duals:
                cost, start, end, level = _best_window(signal.copy(), dual, criterion)
                if cost < best * (1 - 1e-9):
                    best = cost
                    primitive = problem.primitive(family, Window(start, end, inner), level, dual)
    return Split(primitive and problem.with_best_strictness(primitive))


@compiled
def _best_window(
    signal: Floats, dual: bool, criterion: _Criterion
) -> tuple[float, int, int, float]:
    """The least cost, with its start, end and level. `signal` is [steps, episodes]."""
    best = np.inf, 0, 0, 0.0
    sign = -1.0 if dual else 1.0
    for start in range(len(signal)):
        least = np.full(signal.shape[1], np.inf)
        for end in range(start, len(signal)):
            if (signal[end] < least).any():
                least = np.minimum(least, signal[end])
                cost, level = _best_level(sign * least, criterion)
                if cost < best[0]:
                    best = cost, start, end, sign * level
    return best


@compiled
def _best_level(values: Floats, criterion: _Criterion) -> tuple[float, float]:
    """The least cost and its level. An episode weighs its distance, capped if it is above."""
    classes, weights, caps, measure, normalised = criterion
    count, level, top = len(values), values.min(), values.max()
    if level == top:
        return np.inf, level
    above, below, falling, rising = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(2)
    points, owners, events = np.empty(2 * count), np.arange(2 * count), count
    for i in range(count):
        points[i] = values[i]
        above[classes[i]] += weights[i] * min(caps[i], values[i] - level)
        if values[i] - caps[i] > level:
            points[events], owners[events] = values[i] - caps[i], i
            events += 1
        else:
            falling[classes[i]] += weights[i]
    best = np.inf, level
    for event in np.argsort(points[:events]):
        for kind in range(2):
            above[kind] -= falling[kind] * (points[event] - level)
            below[kind] += rising[kind] * (points[event] - level)
        level, i = points[event], owners[event]
        if event < count:  # The level passes the episode's value.
            falling[classes[i]] -= weights[i]
            rising[classes[i]] += weights[i]
        else:  # It comes within the episode's cap.
            falling[classes[i]] += weights[i]
        cost = impurity(measure, above[0], above[1]) + impurity(measure, below[0], below[1])
        if normalised:
            cost /= above[0] + above[1] + below[0] + below[1]
        if cost < best[0]:
            best = cost, level
    return best
