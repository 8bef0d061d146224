"""The nodes' parameters, each declared once with its default, meaning, unit and range."""

from collections.abc import Sequence
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from stl_predictor.errors import OptionError
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT, LeadRule
from stl_predictor.signals.stamps import SECOND

AS_TRAINED = -1.0


def _number(default: float, description: str, unit: str, low: float, high: float) -> Any:
    return field(
        default=default, metadata={"description": description, "unit": unit, "range": (low, high)}
    )


def _plain(default: str | bool, description: str, *choices: str) -> Any:
    return field(default=default, metadata={"description": description, "choices": choices})


@dataclass(frozen=True)
class PredictorSettings:
    model: str = _plain("", "The path of a model file, or sumo for the model that is shipped.")
    autostart: bool = _plain(True, "Configure and activate at start, with no lifecycle manager.")
    timeout: float = _number(
        0.0, "Input older than this is stale. 0: 0.5 s or five periods if longer.", "s", 0, 3600
    )
    gap: float = _number(
        0.0, "A longer jump in the stamps starts an episode. 0: twice the timeout.", "s", 0, 3600
    )
    max_age: float = _number(
        0.0, "A step further than this from the node's clock is unknown. 0: no limit.", "s", 0, 3600
    )
    ego_frame: str = _plain("", "What ego's own frame is called here, if not as in training.")
    crossing_threshold: float = _number(
        AS_TRAINED, "Answer crossing above this. Negative: the model's own.", "probability", -1, 1
    )
    clear_threshold: float = _number(
        AS_TRAINED, "Answer clear below this. Negative: the model's own.", "probability", -1, 1
    )
    miss_cost: float = _number(
        1.0,
        "What a missed crossing is worth. Above 1, alarms come sooner.",
        "false alarms",
        1e-6,
        1e6,
    )


@dataclass(frozen=True)
class RelativeStateSettings:
    source: str = _plain(
        "odometry", "Where the lead comes from.", "odometry", "carla_objects", "autoware_objects"
    )
    map: str = _plain("", "The path of a map, for the channels that need one.")
    survive_bad_map: bool = _plain(False, "If it cannot be read, stay and tell the predictor why.")
    max_age: float = _number(
        0.0, "Skip a backlog to keep within this. 0: only in wall-clock time.", "s", 0, 3600
    )
    timeout: float = _number(
        DEFAULT_TIMEOUT / SECOND,
        "How old ego's state may be, and how long the lead may be missing from a list.",
        "s",
        0.001,
        3600,
    )
    max_distance: float = _number(
        LeadRule.max_distance, "How far ahead a new lead may be.", "m", 0, 1000
    )
    max_offset: float = _number(
        LeadRule.max_offset, "How far to either side a new lead may be.", "m", 0, 100
    )
    min_speed: float = _number(
        LeadRule.min_speed, "How fast a new lead must drive in ego's direction.", "m/s", 0, 100
    )
    margin: float = _number(
        LeadRule.margin,
        "How much nearer a rival must be, and how far the lead may stray.",
        "m",
        0,
        100,
    )


Settings = TypeVar("Settings", PredictorSettings, RelativeStateSettings)


def declare(node: Node, kind: type[Settings], read_only: bool = False) -> Settings:
    """Declares every field, and returns the values that the node was started with."""
    try:
        declared = [
            node.declare_parameter(setting.name, setting.default, _descriptor(setting, read_only))
            for setting in fields(kind)
        ]
    except ParameterException as cause:
        raise OptionError(str(cause.args[0])) from cause
    return changed(kind(), declared)


def changed(settings: Settings, parameters: Sequence["Parameter[Any]"]) -> Settings:
    """The settings with the new values. Parameters that are ROS's own are passed over."""
    ours = {setting.name: setting for setting in fields(settings)}
    values = {p.name: _checked(ours[p.name], p.value) for p in parameters if p.name in ours}
    return replace(settings, **values)


def _descriptor(setting: Field[Any], read_only: bool) -> ParameterDescriptor:
    about = setting.metadata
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


def _checked(setting: Field[Any], value: Any) -> Any:
    if "range" in setting.metadata:
        low, high = setting.metadata["range"]
        if type(value) in (int, float) and low <= value <= high:
            return float(value)
        wanted = f"a number from {low:g} to {high:g}"
    elif (choices := setting.metadata["choices"]) and value not in choices:
        wanted = f"one of {', '.join(choices)}"
    else:
        return value
    raise OptionError(f"the parameter {setting.name} must be {wanted}, not {value!r}")
