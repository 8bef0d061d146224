"""Builds the messages that both nodes and the player need."""

from collections.abc import Mapping

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from stl_predictor.signals.stamps import SECOND


def time_message(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def header_message(stamp: int, frame: str = "") -> Header:
    return Header(stamp=time_message(stamp), frame_id=frame)


def status_message(
    name: str, stamp: int, level: bytes, summary: str, values: Mapping[str, str]
) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=summary, values=pairs)
    return DiagnosticArray(header=header_message(stamp), status=[status])
