import numpy as np

from stl_predictor.learning.rules.columns import scale_for


def test_of_equally_good_thresholds_the_one_with_the_widest_margin_is_taken():
    """The value -18 is held out, so the thresholds on its two sides cost the same."""
    scale = scale_for(np.array([-20.0, -19.0, -18.0, -1.0, 0.0]))
    assert scale.thresholds.tolist() == [-19.5, -18.5, -10, -0.5]
    assert scale.thresholds[scale.roundest(np.array([1.0, 0, 0, 1]), slack=0)] == -10


def test_slack_buys_a_rounder_threshold():
    scale = scale_for(np.array([4.6, 4.72, 4.84, 4.96, 5.04, 5.4]))
    costs = np.array([0.3, 0.2, 0.0, 0.1, 0.3])
    assert scale.thresholds[scale.roundest(costs, slack=0)] == 4.9
    assert scale.thresholds[scale.roundest(costs, slack=0.5)] == 5
