"""Best-first branch and bound over boxes of windows and thresholds."""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.learning.trees.search.bounds import impurity_bound, margin_bound, new_workspace
from stl_predictor.learning.trees.search.compiling import compiled
from stl_predictor.learning.trees.search.tables import (
    AHEAD_LEAST,
    AHEAD_MOST,
    AHEAD_MOST_NEGATED,
    Ranks,
    lower_to_window,
)

MARGIN = -1
NO_FAMILY = -1


class Box(NamedTuple):
    """One family's primitives whose start, end and threshold rank each lie in a closed range."""

    family: int
    first_start: int
    last_start: int
    first_end: int
    last_end: int
    least_rank: int
    most_rank: int


Boxes = NDArray[np.int64]
"""[boxes, fields of a Box]: the form in which they enter and leave the compiled code."""


class Goal(NamedTuple):
    """Least impurity of the classes `positive`; or, for MARGIN, the widest gap between them."""

    measure: int
    positive: NDArray[np.bool_]
    weights: NDArray[np.float64]
    """Whole numbers, so that sums are exact and a tie is a tie."""
    levels: NDArray[np.float64]


class Choice(NamedTuple):
    """One primitive of a box."""

    family: int
    start: int
    end: int
    threshold: int


class Exploration(NamedTuple):
    best: float
    choice: Choice
    """What costs `best`. Its family is NO_FAMILY if nothing beat the cost that was given."""
    budget_left: int
    unsettled: float
    """A lower bound on the cost of what was not ruled out."""
    too_fine: Boxes
    """The boxes that were not ruled out, but were too fine to split."""


class _Queued(NamedTuple):
    priority: float
    floor: float
    """A lower bound on the box's costs."""
    box: Box


@compiled
def explore(
    tables: Ranks,
    first_order: bool,
    boxes: Boxes,
    finest: int,
    goal: Goal,
    best: float,
    budget: int,
) -> Exploration:
    """Looks for a cost below `best`, until only boxes under `finest` steps wide are left."""
    low, high = np.empty(tables.shape[2], np.int32), np.empty(tables.shape[2], np.int32)
    workspace = new_workspace(goal.positive)
    queue = [
        _Queued(-np.inf, -np.inf, Box(b[0], b[1], b[2], b[3], b[4], b[5], b[6])) for b in boxes
    ]
    heapq.heapify(queue)
    choice, unsettled = Choice(NO_FAMILY, 0, 0, 0), np.inf
    too_fine = []
    while queue:
        _, floor, box = heapq.heappop(queue)
        if floor >= best:
            continue
        if budget <= 0:
            unsettled = min(unsettled, floor)
            continue
        budget -= 1
        _enclose(low, high, tables, first_order, box)
        least, most = box.least_rank, box.most_rank
        if goal.measure == MARGIN:
            bound = margin_bound(low, high, goal.positive, goal.levels, least, most)
        else:
            bound = impurity_bound(
                low, high, goal.weights, goal.measure, least, most, best, workspace
            )
        if bound.real < best:
            best = bound.real
            choice = Choice(box.family, box.first_start, box.last_end, bound.threshold)
        if bound.floor >= best:
            continue
        box = _with_ranks(box, bound.least_rank, bound.most_rank)
        if max(box.last_start - box.first_start, box.last_end - box.first_end) < finest:
            unsettled = min(unsettled, bound.floor)
            too_fine.append(box)
            continue
        # Going by promise as well as by the bound finds good primitives before a budget ends.
        for half in _halves(box):
            heapq.heappush(queue, _Queued(bound.floor + bound.real, bound.floor, half))
    rows = np.empty((len(too_fine), boxes.shape[1]), np.int64)
    for i, box in enumerate(too_fine):
        for field in range(len(box)):
            rows[i, field] = box[field]
    return Exploration(best, choice, budget, unsettled, rows)


@compiled
def _enclose(low: Ranks, high: Ranks, tables: Ranks, first_order: bool, box: Box) -> None:
    """A window's minimum falls as it widens, so the box's widest and narrowest enclose the rest."""
    if first_order:
        lower, upper, negated = box.family, box.family, box.family ^ 1
    else:
        lower, upper, negated = AHEAD_LEAST, AHEAD_MOST, AHEAD_MOST_NEGATED
    share_a_step = box.last_start <= box.first_end
    high[:] = np.iinfo(np.int32).max
    if share_a_step:
        lower_to_window(high, tables[upper], box.last_start, box.first_end)
    else:  # Each window has a step between the first end and the last start.
        lower_to_window(high, tables[negated], box.first_end, box.last_start)
        for i in range(len(high)):
            high[i] = -high[i]
    for i in range(len(high)):
        low[i] = high[i]
    if first_order and share_a_step:
        lower_to_window(low, tables[lower], box.first_start, box.last_start)
        lower_to_window(low, tables[lower], box.first_end, box.last_end)
    else:
        lower_to_window(low, tables[lower], box.first_start, box.last_end)


@compiled
def _halves(box: Box) -> tuple[Box, Box]:
    """Cuts the starts or the ends, whichever are more; or the thresholds of a single window."""
    family, first_start, last_start, first_end, last_end, least, most = box
    if first_start == last_start and first_end == last_end:
        middle = (least + most) // 2
        return _with_ranks(box, least, middle), _with_ranks(box, min(middle + 1, most), most)
    if last_start - first_start >= last_end - first_end:
        cut = _aligned_cut(first_start, last_start)
        early = Box(family, first_start, cut - 1, first_end, last_end, least, most)
        late = Box(family, cut, last_start, max(first_end, cut), last_end, least, most)
    else:
        cut = _aligned_cut(first_end, last_end)
        early = Box(family, first_start, min(last_start, cut - 1), first_end, cut - 1, least, most)
        late = Box(family, first_start, last_start, cut, last_end, least, most)
    return early, late


@compiled
def _aligned_cut(first: int, last: int) -> int:
    """The roundest step in (first, last], so that each half is few rows of a table."""
    cut = last
    while cut & (cut - 1) > first:
        cut &= cut - 1
    return cut


@compiled
def _with_ranks(box: Box, least: int, most: int) -> Box:
    family, first_start, last_start, first_end, last_end, _, _ = box
    return Box(family, first_start, last_start, first_end, last_end, least, most)
