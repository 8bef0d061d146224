import tracemalloc

import numpy as np

from stl_predictor.arrays import latest_at, latest_true, plain_rows


def test_the_latest_is_the_first_where_there_is_none():
    assert latest_at(np.array([2, 4, 4]), np.arange(6)).tolist() == [0, 0, 0, 0, 2, 2]
    assert latest_true(np.array([[0, 0, 1, 0], [0, 1, 0, 1]]) > 0).tolist() == [
        [0, 0, 2, 2],
        [0, 1, 1, 3],
    ]


def test_plain_rows_are_all_given_but_not_all_made_at_once():
    numbers = np.arange(25_000)
    assert list(plain_rows(numbers, numbers[:, None])) == [(n, [n]) for n in range(25_000)]
    column = np.zeros(1_000_000)
    tracemalloc.start()
    next(plain_rows(column))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < column.nbytes / 4
