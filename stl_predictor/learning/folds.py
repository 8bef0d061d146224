"""Folds that keep each group whole, and the classes in proportion as far as that allows."""

import numpy as np
from sklearn.model_selection import StratifiedKFold

from stl_predictor.arrays import Floats, Indices, sums_by
from stl_predictor.data.dataset import Dataset, stated_groups

Fold = tuple[Indices, Indices]
"""The episodes to learn from, and those held out."""


def groups_of(dataset: Dataset) -> Indices:
    """The stated groups, unless one holds all of a class, as when one long bag is cut up.

    No fold could then learn from both classes, so each episode is a group of its own.
    """
    groups = stated_groups(dataset.episodes)
    return groups if most_folds(dataset.labels, groups) > 1 else np.arange(len(groups))


def most_folds(labels: Indices, groups: Indices) -> int:
    """The number of groups that hold the rarer class."""
    return min(len(np.unique(groups[labels == label])) for label in np.unique(labels))


def make_folds(labels: Indices, groups: Indices, count: int, seed: int) -> list[Fold]:
    folds = fold_numbers(labels, groups, count, seed)
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(count)]


def fold_numbers(labels: Indices, groups: Indices, count: int, seed: int) -> Indices:
    """The fold in which each episode is held out."""
    if len(np.unique(groups)) < len(groups) or most_folds(labels, groups) < count:
        return deal(sums_by(groups, labels > 0), np.bincount(groups), count, seed)[groups]
    folds = np.empty(len(labels), np.int64)
    splitter = StratifiedKFold(count, shuffle=True, random_state=seed)
    for fold, (_, held) in enumerate(splitter.split(labels, labels)):
        folds[held] = fold
    return folds


def deal(positives: Floats, sizes: Indices, count: int, seed: int) -> Indices:
    """Gives each group a fold: the one that so far has least of the classes that the group holds.

    scikit-learn's StratifiedGroupKFold can leave a fold empty, and Ubuntu 22.04's version lacks it.
    """
    amounts = np.column_stack([positives, sizes - positives]).astype(float)
    amounts /= np.maximum(amounts.sum(axis=0), 1)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    # The large groups go first, so that the small ones can even the folds out.
    order = shuffled[np.argsort(-amounts[shuffled].max(axis=1), kind="stable")]
    loads, folds = np.zeros((count, 2)), np.empty(len(sizes), np.int64)
    for group in order:
        folds[group] = np.lexsort((loads.sum(axis=1), loads @ amounts[group]))[0]
        loads[folds[group]] += amounts[group]
    return folds
