import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from stl_predictor.learning.rules.kernels import NOT_OPEN, best_thresholds
from stl_predictor.learning.rules.weighing import weigh


def test_the_best_threshold_equals_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(30):
        bins = rng.choice([0, 1, 2, 5, 9, 254, NOT_OPEN], (4, 50)).astype(np.uint8)
        slopes, curvatures = rng.normal(size=50), rng.uniform(0.1, 1, 50)
        rows = np.flatnonzero(rng.random(50) < 0.7)

        def saving(part, rows=rows, slopes=slopes, curvatures=curvatures):
            return slopes[rows][part].sum() ** 2 / (curvatures[rows][part].sum() + 1) / 2

        gains, thresholds, _ = best_thresholds(bins, rows, slopes, curvatures, 1.0)
        for column, gain, threshold in zip(bins[:, rows], gains, thresholds, strict=True):
            idle = column == NOT_OPEN
            savings = {
                t: saving(column <= t) + saving((column > t) & ~idle) + saving(idle) - saving(...)
                for t in np.unique(column[~idle])[:-1]
            }
            assert gain == pytest.approx(max(0, *savings.values()))
            assert not gain or savings[threshold] == pytest.approx(gain)


def test_the_weights_equal_scikit_learns_logistic_regression():
    rng = np.random.default_rng(0)
    holds = np.vstack([np.ones(400, bool), rng.random((5, 400)) < 0.4])
    positive = rng.random(400) < 1 / (1 + np.exp(1 - [2, -1, 0, 1, 3] @ holds[1:]))
    masses = rng.uniform(0, 2, 400)
    rival = LogisticRegression(C=1 / 3, tol=1e-9).fit(holds[1:].T, positive, masses)
    fit = weigh(holds, positive, masses, np.zeros(6), ridge=3)
    assert fit.weights == pytest.approx([*rival.intercept_, *rival.coef_[0]], abs=5e-3)
    assert fit.log_odds == pytest.approx(rival.decision_function(holds[1:].T), abs=2e-2)
