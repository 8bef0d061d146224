"""Brings a model from a file of version 1 up to date."""

from dataclasses import replace

from stl_predictor.model.definition.model import Model
from stl_predictor.model.running.alarm import EVEN, Thresholds
from stl_predictor.signals.stamps import SECOND


def from_version_1(model: Model) -> Model:
    """Version 1 had one threshold for release and clear, and let all evidence stand."""
    crossing, lower = model.thresholds.crossing, model.thresholds.clear
    if model.sliding:
        return (
            replace(model, thresholds=Thresholds(crossing, EVEN, lower)) if lower > EVEN else model
        )
    is_no_drive = model.period >= SECOND and not any(channel.topic for channel in model.channels)
    return replace(model, whole_signals=is_no_drive)
