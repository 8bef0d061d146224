"""The exact solver: the primitive of least impurity, and among its equals the widest margin."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_predictor.learning.trees.search.boxes import (
    MARGIN,
    NO_FAMILY,
    Box,
    Boxes,
    Exploration,
    Goal,
    explore,
)
from stl_predictor.learning.trees.search.enumeration import solve_by_enumeration
from stl_predictor.learning.trees.search.impurity import MEASURES, impurity
from stl_predictor.learning.trees.search.problem import Family, Problem, Split, Window
from stl_predictor.learning.trees.search.tables import (
    AHEAD_LEAST,
    SECOND_ORDER_TABLES,
    Ranks,
    empty_tables,
    fill_first_order,
    fill_second_order,
)

WEIGHT_TOTAL = 2.0**40
LEAST_GAIN = 1e-9
LEAST_BOXES_A_FAMILY = 50
# The part of a gap, to each side of its middle, where a short decimal may be taken.
NEAR_MIDDLE = 0.15


def solve_exact(problem: Problem, budget: int, families: Sequence[Family] = ()) -> Split:
    """Tries at most `budget` boxes for each order, and as many again for the margin."""
    if problem.weighting != "samples":
        return solve_by_enumeration(problem)
    sample = problem.sample
    budget = max(budget, LEAST_BOXES_A_FAMILY * len(problem.families))
    weights = np.maximum(1, np.rint(sample.weights / sample.weights.sum() * WEIGHT_TOTAL))
    goal = Goal(MEASURES[problem.measure], sample.labels > 0, weights, sample.signals.levels)
    unsplit = impurity(goal.measure, weights[goal.positive].sum(), weights[~goal.positive].sum())
    tables = _first_order_tables(problem)
    numbers = [problem.families.index(family) for family in families or problem.families]

    search = _Search(tables, problem, goal, unsplit * (1 - LEAST_GAIN))
    search.run(numbers, problem.inners, budget)
    gap = 1 - max(search.unsettled, 0) / search.best if search.unsettled < search.best else 0.0
    if search.found is None:
        return Split(None, gap)
    if gap:
        search.polish(budget)

    family, window, threshold = search.found
    side = search.window_ranks(family, window) >= threshold
    widest = _Search(tables, problem, goal._replace(measure=MARGIN, positive=side), 0.0)
    widest.found = search.found
    widest.polish(budget)
    # A longer formula is not worth a wider margin.
    widest.run(numbers, problem.inners if window.inner else range(1), budget)

    family, window, _ = widest.found
    values = problem.window_value(problem.families[family], window)
    upper = side if values[side].min() > values[~side].max() else ~side
    level = mid_gap(float(values[~upper].max()), float(values[upper].min()))
    return Split(problem.primitive(problem.families[family], window, level), gap)


def mid_gap(below: float, above: float) -> float:
    """The shortest decimal near the middle, in (below, above]."""
    middle, reach = below / 2 + above / 2, NEAR_MIDDLE * above - NEAR_MIDDLE * below
    for digits in range(18):
        short = float(f"{middle:.{digits - 1}e}") if digits else 0.0
        if abs(short - middle) <= reach and below < short <= above:
            return short
    return above


def _first_order_tables(problem: Problem) -> Ranks:
    """One table a family. A channel's two families are neighbours, so `number ^ 1` is the other."""
    sample = problem.sample
    tables = empty_tables(len(problem.families), sample.steps, len(sample))
    for number in range(0, len(problem.families), 2):
        ranks = sample.signals.ranks[problem.families[number].channel]
        fill_first_order(tables[number : number + 2], ranks, sample.episodes, sample.steps)
    return tables


class _Found(NamedTuple):
    family: int
    """Its place in `Problem.families`."""
    window: Window
    threshold: int
    """A rank."""


class _InnerRange(NamedTuple):
    """The boxes of one family that remain to be searched with some of the inner windows."""

    floor: float
    family: int
    shortest: int
    longest: int
    boxes: Boxes


class _Search:
    """The best primitive so far for one goal."""

    def __init__(self, tables: Ranks, problem: Problem, goal: Goal, best: float) -> None:
        self._tables, self._problem, self._goal = tables, problem, goal
        self._steps = problem.sample.steps
        self.best, self.unsettled = best, math.inf
        self.found: _Found | None = None

    def run(self, families: list[int], inners: range, budget: int) -> None:
        every_step = range(self._steps)
        boxes = self._boxes(families, every_step, every_step)
        if 0 in inners:
            self.unsettled = self._explore(boxes, 0, 0, budget).unsettled
        if 1 in inners:
            self._second_order(boxes, inners[-1], budget)

    def polish(self, budget: int) -> None:
        """Settles the threshold of the window found."""
        assert self.found is not None
        start, end, inner = self.found.window
        boxes = self._boxes([self.found.family], range(start, start + 1), range(end, end + 1))
        self._explore(boxes, inner, inner, budget)

    def window_ranks(self, family: int, window: Window) -> Ranks:
        tables = self._tables_for(family, window.inner, window.inner)
        table = tables[AHEAD_LEAST if window.inner else family]
        size = len(table) // 2
        return table[size + window.start : size + window.end + 1].min(axis=0)

    def _second_order(self, boxes: Boxes, longest: int, budget: int) -> None:
        """Bisects the inner window, handing each half the boxes that the whole did not rule out."""
        queue = [_InnerRange(-math.inf, Box(*row).family, 1, longest, row[None]) for row in boxes]
        budget += 2 * self._steps * len(boxes)  # So that every family gets a few tables.
        while queue and queue[0].floor < self.best:
            floor, family, shortest, longest, boxes = heapq.heappop(queue)
            if budget <= 0:
                self.unsettled = min(self.unsettled, floor)
                return
            boxes = _ending_by(boxes, self._steps - 1 - shortest)
            if not len(boxes):
                continue
            explored = self._explore(boxes, shortest, longest, budget)
            floor, boxes = explored.unsettled, explored.too_fine
            # Building the tables costs about as much as half a box a step.
            budget = explored.budget_left - self._steps // 2
            if budget <= 0:
                self.unsettled = min(self.unsettled, floor)
            elif len(boxes):
                middle = (shortest + longest) // 2
                heapq.heappush(queue, _InnerRange(floor, family, shortest, middle, boxes))
                heapq.heappush(queue, _InnerRange(floor, family, middle + 1, longest, boxes))

    def _explore(self, boxes: Boxes, shortest: int, longest: int, budget: int) -> Exploration:
        """Searches with the inner windows `shortest` to `longest`, and keeps any better find."""
        tables = self._tables_for(Box(*boxes[0]).family, shortest, longest)
        first_order, finest = longest == 0, longest - shortest
        explored = explore(tables, first_order, boxes, finest, self._goal, self.best, budget)
        family, start, end, threshold = explored.choice
        if family != NO_FAMILY:
            self.best = explored.best
            self.found = _Found(family, Window(start, end, shortest), threshold)
        return explored

    def _tables_for(self, family: int, shortest: int, longest: int) -> Ranks:
        if longest == 0:
            return self._tables
        tables = empty_tables(SECOND_ORDER_TABLES, self._steps, self._tables.shape[2])
        fill_second_order(tables, self._tables[family ^ 1], self._steps, shortest, longest)
        return tables

    def _boxes(self, families: list[int], starts: range, ends: range) -> Boxes:
        """One box a family, with all of its thresholds."""
        first_ranks = self._problem.sample.signals.first_ranks
        boxes = []
        for family in families:
            channel, flipped = self._problem.families[family]
            least, most = first_ranks[channel], first_ranks[channel + 1] - 1
            if flipped:
                least, most = -most, -least
            boxes.append(Box(family, starts[0], starts[-1], ends[0], ends[-1], least, most))
        return np.array(boxes, np.int64)


def _ending_by(boxes: Boxes, last: int) -> Boxes:
    """The parts of the boxes whose windows end at the step `last` or before."""
    kept = boxes[boxes[:, Box._fields.index("first_end")] <= last]
    lasts = [Box._fields.index("last_start"), Box._fields.index("last_end")]
    kept[:, lasts] = np.minimum(kept[:, lasts], last)
    return kept
