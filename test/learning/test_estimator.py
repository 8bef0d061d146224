from dataclasses import fields
from unittest import SkipTest

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from datasets import dips
from stl_predictor.learning import Options, StlClassifier

REFUSING_PREFIXES = {
    "check_classifiers_train",
    "check_n_features_in_after_fitting",
}
"""Among much else, these want an error for fewer samples than in training."""


class WithoutPrefixes(StlClassifier):
    def predict_proba_steps(self, X):
        steps = super().predict_proba_steps(X)
        if steps.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {steps.shape[1]} features, but {type(self).__name__} "
                f"is expecting {self.n_features_in_} features as input"
            )
        return steps


@parametrize_with_checks([StlClassifier(max_primitives=2, jobs=1)])
def test_it_passes_scikit_learns_checks_but_for_taking_prefixes(estimator, check):
    name = check.func.__name__
    if name in REFUSING_PREFIXES:
        estimator = WithoutPrefixes(**estimator.get_params())
    try:
        check(estimator)
    except SkipTest:  # That one runs only under a setting that must precede SciPy's import.
        assert name == "check_array_api_input"


def test_it_takes_every_learning_option_but_the_budget_of_false_alarms():
    options = {option.name for option in fields(Options)} - {"false_alarms"}
    assert set(StlClassifier().get_params()) == options | {"period", "channels"}
    model = StlClassifier(max_primitives=1, seed=3).fit(*dips(0)).model_
    assert (model.method, len(model.primitives)) == ("rules", 1)
    assert model.training["options"]["seed"] == 3


@pytest.mark.parametrize("method", ["rules", "staged", "offline"])
def test_the_verdict_does_not_expire_on_signals_longer_than_in_training(method):
    values, labels = dips(0, depth=12)
    longer = np.pad(values, ((0, 0), (0, 0), (0, 80)), mode="edge")
    steps = StlClassifier(method=method).fit(values, labels).predict_proba_steps(longer)
    assert ((steps[:, 19:, 1] > 0.5) == (labels[:, None] > 0)).all()
    assert np.isfinite(steps).all()


def test_it_predicts_any_two_classes_from_whole_signals_and_prefixes():
    (seen, labels), (unseen, truth) = dips(0, depth=12), dips(1, depth=12)
    names = np.array(["", "walker", "none"])
    estimator = StlClassifier(channels=["gap", "noise"], period=0.1).fit(seen, names[labels])
    assert estimator.predict(unseen).tolist() == names[truth].tolist()
    assert estimator.score(np.tile(unseen, 2), names[truth]) == 1
    steps = estimator.predict_proba_steps(unseen)
    assert steps.shape == (60, 20, 2)
    assert (steps[:, :8] == 0.5).all()
    for length in (1, 9, 20):
        assert (estimator.predict_proba(unseen[:, :, :length]) == steps[:, length - 1]).all()
    assert "gap" in str(estimator.model_.formulas[0])


def test_it_works_with_clone_and_grid_search():
    values, _ = dips(0, episodes=120, steps=3, depth=0)
    labels = (values[:, 0, 0] > -0.5) & (values[:, 1, 2] > -0.5)
    estimator = StlClassifier(method="offline", trees=1)
    assert is_classifier(estimator)
    assert clone(estimator).get_params() == estimator.get_params()
    search = GridSearchCV(estimator, {"depth": [1, 2]}, cv=3, scoring="roc_auc").fit(values, labels)
    assert search.best_params_ == {"depth": 2}


def test_misuse_is_refused():
    values, labels = dips(0)
    with pytest.raises(NotFittedError):
        StlClassifier().predict(values)
    with pytest.raises(ValueError, match="two classes"):
        StlClassifier().fit(values, np.arange(60) % 3)
    with pytest.raises(ValueError, match="1 channels, not 2"):
        StlClassifier(method="offline").fit(values, labels).predict(values[:, 0])
