"""Declares the fields of a settings class as ROS parameters, and checks their values."""

from collections.abc import Callable, Sequence
from dataclasses import Field, fields, replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from stl_predictor.errors import OptionError, StlPredictorError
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
    return _changed(kind(), declared)


def on_change(node: Node, settings: Settings, apply: Callable[[Settings, set[str]], None]) -> None:
    """Calls `apply` with the new values and the names that were set. Raising refuses them."""

    def callback(parameters: Sequence["Parameter[Any]"]) -> SetParametersResult:
        nonlocal settings
        names = {field.name for field in fields(settings)}
        try:
            if ours := [parameter for parameter in parameters if parameter.name in names]:
                wanted = _changed(settings, ours)
                apply(wanted, {parameter.name for parameter in ours})
                settings = wanted
        except StlPredictorError as error:
            node.get_logger().error(f"The change is refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(callback)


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


def _changed(settings: Settings, parameters: Sequence["Parameter[Any]"]) -> Settings:
    by_name = {field.name: field for field in fields(settings)}
    return replace(settings, **{p.name: _checked(by_name[p.name], p.value) for p in parameters})


def _checked(field: Field[Any], value: Any) -> Any:
    about = field.metadata
    if "range" in about:
        low, high = about["range"]
        if type(value) not in (int, float) or not low <= value <= high:
            raise OptionError(
                f"the parameter {field.name} must be a number from {low:g} to {high:g}, "
                f"not {value!r}"
            )
        return float(value)
    if about["choices"] and value not in about["choices"]:
        raise OptionError(
            f"the parameter {field.name} must be one of {', '.join(about['choices'])}, "
            f"not {value!r}"
        )
    return value
