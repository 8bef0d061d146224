import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from stl_predictor.learning.trees.calibration import calibrate, fit_log_odds


def test_the_logistic_fit_equals_scikit_learns():
    rng = np.random.default_rng(0)
    votes = rng.normal(size=(200, 1))
    happened = rng.random(200) < 1 / (1 + np.exp(1 - 2 * votes[:, 0]))
    rival = LogisticRegression(C=1e9, tol=1e-9).fit(votes, happened)
    fitted = fit_log_odds(votes[:, 0], happened, np.ones(200))
    assert fitted == pytest.approx([rival.coef_[0, 0], rival.intercept_[0]], abs=1e-2)


def test_votes_that_mislead_give_the_share_of_crossings_whatever_they_say():
    positive = np.arange(8) < 2
    slope, intercept = calibrate(np.where(positive, -1.0, 1.0), positive, np.ones(8))
    assert slope == 0
    assert 1 / (1 + np.exp(-intercept)) == pytest.approx((2 * 3 / 4 + 6 * 1 / 8) / 8)


def test_a_vote_with_a_share_of_three_counts_as_three_votes():
    votes, positive, shares = np.arange(4.0), np.array([False, True, False, True]), [3, 1, 1, 3]
    repeated = calibrate(votes.repeat(shares), positive.repeat(shares), np.ones(8))
    assert calibrate(votes, positive, np.array(shares, float)) == pytest.approx(repeated)
