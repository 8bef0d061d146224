"""Trained models: their file, and running them one step at a time."""

from stl_predictor.model.alarm import Thresholds
from stl_predictor.model.file import load_model, save_model
from stl_predictor.model.kinds import Model
from stl_predictor.model.predictor import Prediction, Predictor

__all__ = ["Model", "Prediction", "Predictor", "Thresholds", "load_model", "save_model"]
