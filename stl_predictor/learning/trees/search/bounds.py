"""Bounds on a box of windows, given `low` and `high`, which enclose each episode's value in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Floats
from stl_predictor.learning.trees.search.compiling import compiled
from stl_predictor.learning.trees.search.impurity import impurity
from stl_predictor.learning.trees.search.tables import Ranks

# A bin's weight is slack in the bound, so the bins must grow with the episodes.
EPISODES_A_BIN, FEWEST_BINS, MOST_BINS = 14, 16, 1024
# Neighbouring episodes go to different copies of the histogram, so that adding to a crowded bin
# need not wait for the addition before it.
_COPIES = 2
# There is a histogram for each class by `low`, and one for each class by `high`.
_HISTOGRAMS = 4
_LOW_NEGATIVE, _LOW_POSITIVE, _HIGH_NEGATIVE, _HIGH_POSITIVE = range(_HISTOGRAMS)


class Bound(NamedTuple):
    floor: float
    """No primitive in the box costs less."""
    real: float
    """The cost of a real primitive: the box's widest window, whose exact value is `low`."""
    threshold: int
    """The real primitive's."""
    least_rank: int
    most_rank: int
    """The thresholds outside these two are ruled out."""


class Workspace(NamedTuple):
    """Arrays that every box reuses. The first and last bins take what is out of range."""

    first_slots: NDArray[np.uint32]
    """[episodes]: where the bins of the episode's class and copy begin in `counts`."""
    low_slots: NDArray[np.uint32]
    high_slots: NDArray[np.uint32]
    """[episodes]: where the episode's weight goes in `counts`."""
    counts: Floats
    """[histograms x copies x bins], flat."""
    above: Floats
    """[histograms, bins]: the weight in each bin or above."""
    floors: Floats
    """[bins]: a lower bound on the cost of each bin's thresholds."""


class _Node(NamedTuple):
    """How a node's splits are measured, and the whole weight of each class."""

    measure: int
    positive: float
    negative: float


@compiled
def new_workspace(positive: NDArray[np.bool_]) -> Workspace:
    episodes = len(positive)
    width = min(max(episodes // EPISODES_A_BIN, FEWEST_BINS), MOST_BINS) + 2
    first_slots = np.empty(episodes, np.uint32)
    for i in range(episodes):
        first_slots[i] = (positive[i] * _COPIES + i % _COPIES) * width
    return Workspace(
        first_slots=first_slots,
        low_slots=np.empty(episodes, np.uint32),
        high_slots=np.empty(episodes, np.uint32),
        counts=np.empty(_HISTOGRAMS * _COPIES * width),
        above=np.empty((_HISTOGRAMS, width)),
        floors=np.empty(width),
    )


@compiled
def impurity_bound(
    low: Ranks,
    high: Ranks,
    weights: Floats,
    measure: int,
    least: int,
    most: int,
    best: float,
    workspace: Workspace,
) -> Bound:
    """Bounds the impurity over the thresholds `least` to `most` that might still beat `best`.

    At any threshold in a bin, the weights of the two classes that satisfy the primitive lie in a
    rectangle, and a concave impurity is least at a corner.
    """
    floors, shift = workspace.floors, 0
    while (most - least) >> shift >= len(floors) - 2:
        shift += 1
    bins = ((most - least) >> shift) + 1
    above = _weights_above(low, high, weights, least, shift, bins, workspace)
    node = _Node(measure, above[_LOW_POSITIVE, 0], above[_LOW_NEGATIVE, 0])
    surely = np.uint64(shift > 0)  # A bin of one rank holds no doubt.
    for b in range(np.uint64(1), np.uint64(bins + 1)):
        floors[b] = min(
            _split_cost(node, above[_HIGH_POSITIVE, b], above[_LOW_NEGATIVE, b + surely]),
            _split_cost(node, above[_LOW_POSITIVE, b + surely], above[_HIGH_NEGATIVE, b]),
        )
    real, threshold = np.inf, least
    for b in range(1, bins + 1):
        if floors[b] < best:
            edge = _split_cost(node, above[_LOW_POSITIVE, b], above[_LOW_NEGATIVE, b])
            if edge < real:
                real, threshold = edge, least + ((b - 1) << shift)
    floor, first_bin, last_bin = np.inf, bins, 1
    for b in range(1, bins + 1):
        if floors[b] < min(best, real):
            floor, first_bin, last_bin = min(floor, floors[b]), min(first_bin, b), b
    least_rank = least + ((first_bin - 1) << shift)
    most_rank = min(most, least + (last_bin << shift) - 1)
    return Bound(floor, real, threshold, least_rank, most_rank)


@compiled
def _split_cost(node: _Node, positive: float, negative: float) -> float:
    rest = impurity(node.measure, node.positive - positive, node.negative - negative)
    return impurity(node.measure, positive, negative) + rest


@compiled
def _weights_above(
    low: Ranks,
    high: Ranks,
    weights: Floats,
    least: int,
    shift: int,
    bins: int,
    workspace: Workspace,
) -> Floats:
    """Fills in `workspace.above`, for bins of 2 ** `shift` ranks from `least` up."""
    first_slots, low_slots, high_slots, counts, above, _ = workspace
    # Staying in 32 bits doubles the width of the vectorised loops.
    u32 = np.uint32
    bottom, top = np.int32(least - (1 << shift)), np.int32(least + (bins << shift))
    for i in range(len(low)):
        offset = u32(min(max(low[i], bottom), top) - bottom)
        low_slots[i] = first_slots[i] + (offset >> u32(shift & 31))
    for i in range(len(low)):
        offset = u32(min(max(high[i], bottom), top) - bottom)
        high_slots[i] = first_slots[i] + (offset >> u32(shift & 31))
    counts[:] = 0
    width, of_high = above.shape[1], u32(len(counts) // 2)
    for i in range(len(low)):
        counts[low_slots[i]] += weights[i]
        counts[high_slots[i] + of_high] += weights[i]
    for histogram in range(_HISTOGRAMS):
        total = 0.0
        for b in range(bins + 1, -1, -1):
            slot = u32(histogram * _COPIES * width + b)
            total += counts[slot] + counts[slot + u32(width)]
            above[histogram, b] = total
    return above


@compiled
def margin_bound(
    low: Ranks, high: Ranks, side: NDArray[np.bool_], levels: Floats, least: int, most: int
) -> Bound:
    """Bounds the negated gap between the episodes on one side and the rest, either way round.

    The gap has no threshold, so the ranks `least` to `most` are handed back as they are.
    """
    top, bottom = np.int32(np.iinfo(np.int32).max), np.int32(np.iinfo(np.int32).min)
    floor = real = np.inf
    for upper in (True, False):
        possible, actual, rest = top, top, bottom
        for i in range(len(low)):
            # Loading before choosing lets the loop be vectorised.
            is_upper, at_least, at_most = side[i] == upper, low[i], high[i]
            possible = min(possible, at_most if is_upper else top)
            actual = min(actual, at_least if is_upper else top)
            rest = max(rest, bottom if is_upper else at_least)
        sign = np.sign(rest)
        floor = min(floor, sign * (levels[abs(rest)] - levels[abs(possible)]))
        real = min(real, sign * (levels[abs(rest)] - levels[abs(actual)]))
    return Bound(floor, real, least, least, most)
