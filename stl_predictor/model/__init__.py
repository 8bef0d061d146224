"""Trained models: their file, and running them one step at a time."""

from stl_predictor.model.definition.file import load_model, save_model
from stl_predictor.model.definition.model import Model
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.predictor import Prediction, Predictor

__all__ = ["Model", "Prediction", "Predictor", "Thresholds", "load_model", "save_model"]
