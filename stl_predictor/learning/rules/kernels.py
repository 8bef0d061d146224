"""The two loops over all examples: histograms of the gradient, and a step of the joint fit."""

import math

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.learning.search.compiling import compiled

NOT_OPEN = 255
"""The bin of an example at whose step a column's window has not begun."""


@compiled
def histograms(bins: NDArray[np.uint8], rows: Indices, amounts: Floats) -> Floats:
    """Sums `amounts`, which go with `rows`, into [columns, bins]."""
    sums = np.zeros((len(bins), NOT_OPEN + 1))
    for column in range(len(bins)):
        into, of_column = sums[column], bins[column]
        for i in range(len(rows)):
            into[of_column[np.uint64(rows[i])]] += amounts[i]
    return sums


@compiled
def best_thresholds(
    bins: NDArray[np.uint8], rows: Indices, slopes: Floats, curvatures: Floats, ridge: float
) -> tuple[Floats, Indices, Flags]:
    """For each column, the best split of `rows` by Newton's estimate of the loss that it saves.

    Returns the saving, the threshold, and whether crossings lie above it rather than below.
    """
    gains, thresholds = np.zeros(len(bins)), np.zeros(len(bins), np.int64)
    upwards = np.zeros(len(bins), np.bool_)
    slope, curvature = slopes[rows], curvatures[rows]
    whole_slope, whole_curvature = slope.sum(), curvature.sum()
    sums = np.empty((NOT_OPEN + 1, 2))
    for column in range(len(bins)):
        sums[:] = 0
        of_column = bins[column]
        for i in range(len(rows)):
            at = of_column[np.uint64(rows[i])]
            sums[at, 0] += slope[i]
            sums[at, 1] += curvature[i]
        idle_slope, idle_curvature = sums[NOT_OPEN, 0], sums[NOT_OPEN, 1]
        unsplit = whole_slope**2 / (whole_curvature + ridge)
        unsplit -= idle_slope**2 / (idle_curvature + ridge)
        highest = NOT_OPEN - 1
        while highest and not sums[highest, 1]:
            highest -= 1
        low_slope = low_curvature = 0.0
        for threshold in range(highest):
            if not sums[threshold, 1]:
                continue
            low_slope += sums[threshold, 0]
            low_curvature += sums[threshold, 1]
            high_slope = whole_slope - idle_slope - low_slope
            high_curvature = whole_curvature - idle_curvature - low_curvature
            low_step = -low_slope / (low_curvature + ridge)
            high_step = -high_slope / (high_curvature + ridge)
            gain = (-low_slope * low_step - high_slope * high_step - unsplit) / 2
            if gain > gains[column]:
                gains[column], thresholds[column] = gain, threshold
                upwards[column] = high_step > low_step
    return gains, thresholds, upwards


@compiled
def logistic_terms(
    holds: Flags, weights: Floats, positives: Floats, totals: Floats
) -> tuple[float, Floats, Floats]:
    """The logistic loss of cells of examples, with its gradient and Hessian in the rules' weights.

    `holds` is [cells, rules]. `positives` and `totals` are the weights of each cell's examples.
    """
    count = len(weights)
    loss, gradient, hessian = 0.0, np.zeros(count), np.zeros((count, count))
    active = np.empty(count, np.int64)
    for cell in range(len(holds)):
        log_odds, size = 0.0, 0
        for rule in range(count):
            if holds[cell, rule]:
                log_odds += weights[rule]
                active[size] = rule
                size += 1
        softened = max(log_odds, 0.0) + math.log1p(math.exp(-abs(log_odds)))
        probability = math.exp(log_odds - softened)
        loss += totals[cell] * softened - positives[cell] * log_odds
        for one in active[:size]:
            gradient[one] += totals[cell] * probability - positives[cell]
            for other in active[:size]:
                hessian[one, other] += totals[cell] * probability * (1 - probability)
    return loss, gradient, hessian


@compiled
def cells_of(holds: Flags) -> tuple[Indices, Indices]:
    """Sorts examples into cells by the rules that hold, [rules, examples].

    Returns each example's cell, and one example of each cell.
    """
    cells, count = np.zeros(holds.shape[1], np.int64), 1
    for rule in holds:
        renumbered, count = np.full(2 * count, -1), 0
        for i in range(len(cells)):
            key = 2 * cells[i] + rule[i]
            if renumbered[key] < 0:
                renumbered[key] = count
                count += 1
            cells[i] = renumbered[key]
    members = np.empty(count, np.int64)
    for i in range(len(cells)):
        members[cells[i]] = i
    return cells, members
