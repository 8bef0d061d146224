"""Loads the model that the settings name, and checks that this installation can feed it."""

import re
from os.path import expanduser
from typing import Any

from stl_predictor.errors import ModelError, OptionError
from stl_predictor.model import Model, load_model
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC, Channel
from stl_predictor.signals.field_paths import Part, parts_of
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, CONTEXT_TYPE

_NUMBER_TYPE = re.compile(r"boolean|float|double|u?int\d+")
_LIST_TYPE = re.compile(r"sequence<(.+?)(?:, ?\d+)?>|(.+)\[\d*\]")


def load_live_model(name: str) -> Model:
    if not name:
        raise OptionError("the parameter model is not set; add --ros-args -p model:=MODEL.json")
    model = load_model(expanduser(name))
    for channel in model.channels:
        _check(f"{name}: the channel {channel.name}", channel)
    return model


def input_classes(model: Model) -> dict[str, Any]:
    """The message class of each of the model's topics, after that which says why they fail."""
    types = {channel.topic: channel.message_type for channel in model.channels}
    if POSE_TOPIC in types or VELOCITY_TOPIC in types:
        types = {CONTEXT_TOPIC: CONTEXT_TYPE} | types
    return {topic: message_class(name) for topic, name in types.items()}


def _check(subject: str, channel: Channel) -> None:
    if not channel.topic:
        raise ModelError(f"{subject} has no topic; a node needs a model trained on bags")
    if message_class(channel.message_type) is None:
        raise ModelError(f"{subject} needs the type {channel.message_type}, which is not installed")
    kind = channel.message_type
    for part in parts_of(channel.field):
        kind = _type_at(kind, part)
    if not _NUMBER_TYPE.fullmatch(kind):
        raise ModelError(
            f"{subject} reads {channel.field}, which is no number in {channel.message_type}"
        )


def _type_at(parent: str, part: Part) -> str:
    """The type that one part of a field's path leads to, or "" if it leads nowhere."""
    kind = _field_type(parent, part.name) if part.name else parent
    if part.name and (part.conditions or part.position is not None):
        entries = _LIST_TYPE.fullmatch(kind)
        kind = (entries[1] or entries[2]) if entries else ""
    for key, _ in part.conditions:
        if not (_field_type(kind, key) or _field_type(parent, key)):
            return ""
    return kind


def _field_type(kind: str, path: str) -> str:
    for name in path.split("."):
        found = message_class(kind)
        kind = found.get_fields_and_field_types().get(name, "") if found else ""
    return kind
