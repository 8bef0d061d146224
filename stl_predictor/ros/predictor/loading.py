"""Loads the model that the settings name, and checks that this installation can feed it."""

from pathlib import Path
from typing import Any, NamedTuple

from stl_predictor.errors import ModelError, OptionError
from stl_predictor.model import load_model
from stl_predictor.ros.predictor.live import LivePredictor
from stl_predictor.ros.settings import PredictorSettings
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.channels import Channel, sample_reader
from stl_predictor.signals.stamps import header_stamp, nanoseconds


class Loaded(NamedTuple):
    live: LivePredictor
    inputs: dict[str, Any]
    """The message class of each of the model's topics."""


def load(settings: PredictorSettings) -> Loaded:
    if not settings.model:
        raise OptionError("the parameter model is not set; add --ros-args -p model:=MODEL.json")
    path = Path(settings.model).expanduser()
    model = load_model(path)
    inputs = {channel.topic: _input_class(path, channel) for channel in model.channels}
    crossing, clear = settings.crossing_threshold, settings.clear_threshold
    thresholds = model.thresholds.adjusted(
        None if crossing < 0 else crossing, None if clear < 0 else clear, settings.miss_cost
    )
    has_header = {topic: header_stamp(kind()) is not None for topic, kind in inputs.items()}
    timeout, gap = nanoseconds(settings.timeout), nanoseconds(settings.gap)
    return Loaded(LivePredictor(model, thresholds, has_header, timeout, gap), inputs)


def _input_class(path: Path, channel: Channel) -> Any:
    problem = f"{path}: the channel {channel.name}"
    if not channel.topic:
        raise ModelError(f"{problem} has no topic; a node needs a model trained on bags")
    kind = message_class(channel.message_type)
    if kind is None:
        raise ModelError(f"{problem} needs the type {channel.message_type}, which is not installed")
    try:
        sample_reader([channel], channel.topic)(kind())
    except (AttributeError, TypeError, ValueError) as cause:
        raise ModelError(
            f"{problem} reads {channel.field}, which is no number in {channel.message_type}"
        ) from cause
    return kind
