"""Reads and moves the header stamp of a serialised message, without decoding the rest."""

import struct
from typing import Any

from stl_predictor.signals.stamps import SECOND


def starts_with_header(kind: Any) -> bool:
    return next(iter(kind.get_fields_and_field_types().values()), None) == "std_msgs/Header"


def stamp_of(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack_from(_stamp_format(data), data, 4)
    return seconds * SECOND + nanoseconds


def restamped(data: bytes, stamp: int) -> bytes:
    return data[:4] + struct.pack(_stamp_format(data), *divmod(stamp, SECOND)) + data[12:]


def _stamp_format(data: bytes) -> str:
    """CDR begins with four bytes, of which the second gives the byte order. The stamp is next."""
    return "<iI" if data[1] & 1 else ">iI"
