"""Finds channels whose first samples already give the label away."""

import numpy as np
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_predict
from sklearn.tree import DecisionTreeClassifier

from stl_predictor.data.dataset import Dataset
from stl_predictor.learning.folds import groups_of, make_folds
from stl_predictor.learning.tuning import TUNING

FIRST_SAMPLES = 3
LEAST_AUC = 0.65
STANDARD_ERRORS = 4.5


def leak_warnings(dataset: Dataset) -> list[str]:
    labels, groups = dataset.labels, groups_of(dataset)
    positives, negatives = (len(set(groups[labels == label])) for label in (1, -1))
    if min(positives, negatives) < TUNING.folds:
        return []
    by_chance = np.sqrt((positives + negatives + 1) / (12 * positives * negatives))
    folds = make_folds(labels, groups, TUNING.folds, seed=0)
    first = np.arange(FIRST_SAMPLES)
    starts = np.stack([e.values[:, np.minimum(first, e.steps - 1)] for e in dataset.episodes])
    tree = DecisionTreeClassifier(max_depth=3, min_samples_leaf=5, random_state=0)
    warnings = []
    for index, channel in enumerate(dataset.channels):
        start = starts[:, index] / (np.abs(starts[:, index]).max() or 1)
        features = np.hstack([np.diff(start, order) for order in range(FIRST_SAMPLES)])
        scores = cross_val_predict(tree, features, labels, cv=folds, method="predict_proba")
        auc = roc_auc_score(labels, scores[:, -1])
        if auc > max(LEAST_AUC, 0.5 + STANDARD_ERRORS * by_chance):
            warnings.append(
                f"possible leak: the first {FIRST_SAMPLES} samples of channel {channel.name!r} "
                f"already predict the label (AUC {auc:.2f}). Unless the class really shows that "
                "early, look for resampling or filtering that uses later samples, or for starting "
                "conditions that differ by class: early predictions would not hold on the road"
            )
    return warnings
