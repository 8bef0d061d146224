import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from stl_predictor.learning.trees.calibration import calibrate


def test_many_votes_give_scikit_learns_logistic_fit():
    rng = np.random.default_rng(0)
    votes = rng.normal(size=(5000, 1))
    happened = rng.random(5000) < 1 / (1 + np.exp(1 - 2 * votes[:, 0]))
    rival = LogisticRegression(C=1e9, tol=1e-9).fit(votes, happened)
    expected = [rival.coef_[0, 0], rival.intercept_[0]]
    assert calibrate(votes[:, 0], happened) == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize("count", [8, 20_000])
def test_faultless_votes_stop_one_vote_short_of_certainty(count):
    positive = np.arange(count) % 2 == 0
    slope, intercept = calibrate(np.where(positive, 1.0, -1.0), positive)
    assert 1 / (1 + np.exp(slope + intercept)) == pytest.approx(1 / (count / 2 + 2), rel=1e-2)


@pytest.mark.parametrize("of_crossings", [-1.0, 1.0])
def test_votes_that_mislead_or_are_all_alike_give_the_share_of_crossings(of_crossings):
    positive = np.arange(8) < 2
    slope, intercept = calibrate(np.where(positive, of_crossings, 1.0), positive)
    assert slope == 0
    assert 1 / (1 + np.exp(-intercept)) == pytest.approx((2 * 3 / 4 + 6 * 1 / 8) / 8)
