"""What a released version offered, at the import path where it offered it. Only add to this."""

import importlib

import pytest

RELEASED = {
    "data": "Dataset Episode ReadOptions read_dataset",
    "data.bag": "Bag Topic find_bags open_bag",
    "errors": "DataError FormulaError ModelError OptionError StlPredictorError",
    "evaluation": "Evaluation cross_validate evaluate",
    "evaluation.report": "write_report",
    "learning": "Options StlClassifier train",
    "logic": "Always And Constant Eventually Formula Monitor Not Or Predicate "
    "parse robustness satisfies to_rtamt",
    "model": "Model Prediction Predictor Thresholds load_model save_model",
    "ros.predictor_node": "main",
    "ros.relative_state_node": "main",
    "scenario": "collect simulate simulate_dataset",
    "signals": "DEFAULT_CHANNELS Channel",
}


@pytest.mark.parametrize("path", RELEASED)
def test_released_names_keep_their_import_path(path):
    if path.startswith("ros."):
        pytest.importorskip("rclpy")
    module = importlib.import_module(f"stl_predictor.{path}")
    for name in RELEASED[path].split():
        assert name in module.__all__
        assert getattr(module, name) is not None
