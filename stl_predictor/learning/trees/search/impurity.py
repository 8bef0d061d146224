"""Impurity measures. Each is concave and scales with the weights, which the bounds rely on."""

import numpy as np

from stl_predictor.learning.trees.search.compiling import compiled

MISCLASSIFICATION, GINI, ENTROPY = range(3)
MEASURES = {"misclassification": MISCLASSIFICATION, "gini": GINI, "entropy": ENTROPY}
# Guards an empty side without a branch, which would stop vectorisation.
_TINY = 1e-300


@compiled
def impurity(measure: int, positive: float, negative: float) -> float:
    """The impurity of one side, times its weight."""
    positive, negative = max(positive, 0.0), max(negative, 0.0)
    if measure == MISCLASSIFICATION:
        return min(positive, negative)
    total = positive + negative + _TINY
    if measure == GINI:
        return 2 * positive * negative / total
    # numba cannot compile math.log2 before 0.60.
    positive_bits = -np.log2(positive / total + _TINY)
    negative_bits = -np.log2(negative / total + _TINY)
    return positive * positive_bits + negative * negative_bits
