"""Segment trees that give the least rank in any window, for all episodes at once.

A table is [2 * size, episodes]: step t is row size + t, and row r is the minimum of rows 2r and
2r + 1. Episodes lie along the last axis so that every loop here is vectorised.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_predictor.learning.trees.search.compiling import compiled

Ranks = NDArray[np.int32]

SECOND_ORDER_TABLES = 3
AHEAD_LEAST, AHEAD_MOST, AHEAD_MOST_NEGATED = range(SECOND_ORDER_TABLES)


def empty_tables(count: int, steps: int, episodes: int) -> Ranks:
    # A size that is a multiple of a large power of two keeps round windows in one row.
    block = 1 << max(int(steps).bit_length() - 4, 0)
    size = block * math.ceil(steps / block)
    return np.empty((count, 2 * size, episodes), np.int32)


@compiled
def fill_first_order(tables: Ranks, ranks: Ranks, episodes: NDArray[Any], steps: int) -> None:
    """Makes two tables: of one channel's ranks, [steps, episodes], and of their negatives."""
    size = tables.shape[1] // 2
    for step in range(steps):
        for i in range(len(episodes)):
            tables[0, size + step, i] = ranks[step, np.uint64(episodes[i])]
        for i in range(len(episodes)):
            tables[1, size + step, i] = -tables[0, size + step, i]
    for table in tables:
        _fill_upper_rows(table)


@compiled
def fill_second_order(tables: Ranks, negated: Ranks, steps: int, least: int, most: int) -> None:
    """Makes three tables of a signal's running maximum, from the table of its negative.

    They look ahead by `least` steps, by `most` steps, and by `most` steps but negated. Looking
    ahead stops at the last step, which keeps them monotone in the distance.
    """
    size = tables.shape[1] // 2
    for step in range(steps):
        near, far = min(step + least, steps - 1), min(step + most, steps - 1)
        row = tables[AHEAD_MOST_NEGATED, size + step]
        row[:] = np.iinfo(np.int32).max
        lower_to_window(row, negated, step, near)
        for i in range(len(row)):
            tables[AHEAD_LEAST, size + step, i] = -row[i]
        lower_to_window(row, negated, near, far)
        for i in range(len(row)):
            tables[AHEAD_MOST, size + step, i] = -row[i]
    for table in range(SECOND_ORDER_TABLES):
        _fill_upper_rows(tables[table])


@compiled
def _fill_upper_rows(table: Ranks) -> None:
    for row in range(table.shape[0] // 2 - 1, 0, -1):
        into, left, right = table[row], table[2 * row], table[2 * row + 1]
        for i in range(len(into)):
            into[i] = min(left[i], right[i])


@compiled
def lower_to_window(values: Ranks, table: Ranks, first: int, last: int) -> None:
    """Lowers each value to its episode's least rank in the steps first to last."""
    size = table.shape[0] // 2
    left, right = size + first, size + last + 1
    while left < right:
        # Taking both ends in one pass halves the stores; an end with no row repeats the other's.
        if (left | right) & 1:
            one = left if left & 1 else right - 1
            other = right - 1 if right & 1 else left
            for i in range(len(values)):
                values[i] = min(values[i], min(table[one, i], table[other, i]))
        left, right = (left + 1) // 2, right // 2
