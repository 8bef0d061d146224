"""The learner as a scikit-learn estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
)

from stl_predictor.arrays import Floats
from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.learning.options import Options
from stl_predictor.learning.training import train
from stl_predictor.model.running.replay import replay
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import nanoseconds


@dataclass(kw_only=True, eq=False, repr=False)
class StlClassifier(ClassifierMixin, BaseEstimator):
    """Classifies arrays [episodes, channels, samples], or prefixes of them, into two classes.

    The parameters are those of `Options`, the seconds between samples, and the channels' names.
    After `fit`, `model_` is the model, in which `classes_[1]` is called crossing.
    """

    method: str | None = None
    trees: int | None = None
    depth: int | None = None
    max_primitives: int | None = None
    window: float | None = None
    primitives: str = "first"
    solver: str = "exact"
    impurity: str | None = None
    weighting: str | None = None
    rates: bool | None = None
    refine: bool | None = None
    budget: int | None = None
    time_limit: float | None = None
    delta: float | None = None
    clear_risk: float | None = None
    deadline: float | None = None
    seed: int = 0
    jobs: int = -1
    period: float = 1.0
    channels: Sequence[str] | None = None

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> "StlClassifier":
        settings = self.get_params()
        period, names = nanoseconds(settings.pop("period")), settings.pop("channels")
        signals, targets = _as_signals(X), _as_targets(y)
        check_consistent_length(signals, targets, groups)
        classes, positive = np.unique(targets, return_inverse=True)
        names = [f"s{i}" for i in range(signals.shape[1])] if names is None else list(names)
        if not len(set(names)) == len(names) == signals.shape[1] or period < 1:
            raise DataError(
                f"X needs {signals.shape[1]} different channel names and a period above 0"
            )
        keys = [""] * len(signals) if groups is None else [f"group {g}" for g in np.ravel(groups)]
        episodes = tuple(
            Episode(str(i), signals[i], 2 * int(positive[i]) - 1, keys[i]) for i in range(len(keys))
        )
        dataset = Dataset(tuple(Channel(str(name)) for name in names), period, episodes)
        self.model_ = train(dataset, Options(**settings))
        self.classes_, self.n_features_in_ = classes, np.asarray(X).shape[1]
        return self

    def predict_proba_steps(self, X: ArrayLike) -> Floats:
        """[episodes, samples, classes], from each prefix. With no evidence it is the prior."""
        check_is_fitted(self)
        model, signals = self.model_, _as_signals(X)
        if signals.shape[1] != len(model.channels):
            raise DataError(f"X has {signals.shape[1]} channels, not {len(model.channels)}")
        if not model.sliding:  # With no `unknown` to give, the last verdict does not expire.
            model = replace(model, steps=max(model.steps, signals.shape[2]))
        positive = replay(model, signals, model.thresholds).probabilities
        return np.stack([1 - positive, positive], axis=-1)

    def predict_proba(self, X: ArrayLike) -> Floats:
        return self.predict_proba_steps(X)[:, -1]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likelier class, since scikit-learn has no `unknown`."""
        likelier = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likelier]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class, tags.input_tags.three_d_array = False, True
        return tags

    def _more_tags(self) -> dict[str, Any]:
        """The same, for scikit-learn before 1.6."""
        return {"binary_only": True, "X_types": ["2darray", "3darray"]}


def _as_signals(X: ArrayLike) -> Floats:
    signals = check_array(X, dtype=np.float64, allow_nd=True)
    if signals.ndim > 3 or not signals.size:
        raise DataError(f"X must be [episodes, channels, samples], not of shape {signals.shape}")
    return signals if signals.ndim == 3 else signals[:, None]


def _as_targets(y: ArrayLike) -> NDArray[Any]:
    """The errors have the words that scikit-learn expects of a classifier."""
    targets: NDArray[Any] = column_or_1d(y, warn=True)
    check_classification_targets(targets)
    count = len(np.unique(targets))
    if count != 2:
        held = "one class" if count == 1 else count
        raise DataError(
            f"Only binary classification is supported. y must hold two classes, not {held}"
        )
    return targets
