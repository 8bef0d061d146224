"""Declares the fields of a settings class as ROS parameters, and checks their values."""

from collections.abc import Sequence
from dataclasses import Field, fields, replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from stl_predictor.errors import OptionError
from stl_predictor.ros.settings import PredictorSettings, RelativeStateSettings

Settings = TypeVar("Settings", PredictorSettings, RelativeStateSettings)


def declare(node: Node, kind: type[Settings], read_only: bool = False) -> Settings:
    """Declares every field, and returns the values that the node was started with."""
    try:
        declared = [
            node.declare_parameter(field.name, field.default, _descriptor(field, read_only))
            for field in fields(kind)
        ]
    except ParameterException as cause:
        raise OptionError(str(cause.args[0])) from cause
    return changed(kind(), declared)


def changed(settings: Settings, parameters: Sequence["Parameter[Any]"]) -> Settings:
    """The settings with the new values. Parameters that are ROS's own are passed over."""
    ours = {field.name: field for field in fields(settings)}
    values = {p.name: _checked(ours[p.name], p.value) for p in parameters if p.name in ours}
    return replace(settings, **values)


def _descriptor(field: Field[Any], read_only: bool) -> ParameterDescriptor:
    about = field.metadata
    # A statically typed double would refuse `-p timeout:=1`, so `_checked` does the typing.
    descriptor = ParameterDescriptor(
        description=about["description"], read_only=read_only, dynamic_typing="range" in about
    )
    if "range" in about:
        low, high = map(float, about["range"])
        descriptor.description += f" Unit: {about['unit']}."
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif about["choices"]:
        descriptor.additional_constraints = f"One of {', '.join(about['choices'])}."
    return descriptor


def _checked(field: Field[Any], value: Any) -> Any:
    if "range" in field.metadata:
        low, high = field.metadata["range"]
        if type(value) in (int, float) and low <= value <= high:
            return float(value)
        wanted = f"a number from {low:g} to {high:g}"
    elif (choices := field.metadata["choices"]) and value not in choices:
        wanted = f"one of {', '.join(choices)}"
    else:
        return value
    raise OptionError(f"the parameter {field.name} must be {wanted}, not {value!r}")
