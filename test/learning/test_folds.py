import numpy as np

from stl_predictor.learning.folds import make_folds


def test_folds_are_stratified_and_keep_groups_whole():
    labels, groups = np.repeat([1, -1], [20, 60]), np.arange(80) // 2
    for seen, held in make_folds(labels, groups, 5, seed=3):
        assert not set(groups[seen]) & set(groups[held])
        assert (labels[held] > 0).mean() == 0.25


def test_every_fold_learns_from_both_classes_where_the_groups_allow():
    labels, groups = np.array([-1, -1, -1, 1, 1, 1, -1, 1, 1]), np.array([0] * 6 + [1, 2, 2])
    for seed in range(5):
        assert all(set(labels[seen]) == {1, -1} for seen, _ in make_folds(labels, groups, 2, seed))
