import numpy as np

from stl_predictor.learning.rules.columns import scale_for


def test_a_threshold_is_the_roundest_number_between_two_values():
    assert scale_for(np.array([0.31, 0.62, 7.0, 7.3])).thresholds.tolist() == [0.5, 5, 7.2]


def test_no_threshold_lies_between_values_that_differ_by_rounding_alone():
    values = np.array([1.2, 4.239999999998872, 4.2399999999994975, 6.0])
    assert scale_for(values).thresholds.tolist() == [3, 5]


def test_an_offset_or_a_huge_value_costs_no_threshold():
    values = 1.7e15 + np.arange(20)
    assert len(scale_for(values).thresholds) == 19
    assert len(scale_for(np.r_[values, 1e300, np.inf]).thresholds) == 20
