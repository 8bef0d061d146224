"""Headers and statuses, as both nodes and the player need them."""

import struct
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


def stamp_of(data: bytes) -> int:
    """Of a serialised message that begins with a header, without decoding the rest."""
    seconds, nanoseconds = struct.unpack_from(_stamp_format(data), data, 4)
    return seconds * SECOND + nanoseconds


def restamped(data: bytes, stamp: int) -> bytes:
    return data[:4] + struct.pack(_stamp_format(data), *divmod(stamp, SECOND)) + data[12:]


def _stamp_format(data: bytes) -> str:
    """CDR begins with four bytes, of which the second gives the byte order. The stamp is next."""
    return "<iI" if data[1] & 1 else ">iI"
