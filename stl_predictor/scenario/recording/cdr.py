"""Serialises all of a topic's messages at once, as rows of bytes in ROS 2's wire format, CDR.

rosbags gives the same bytes, but builds an object for every field of every message. That more than
doubles the time that `simulate` takes, for short drives and for SUMO alike.
"""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Indices
from stl_predictor.signals.stamps import SECOND

LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"


class Messages(NamedTuple):
    """One topic's messages, serialised, with their stamps in nanoseconds."""

    topic: str
    message_type: str
    stamps: Indices
    data: Sequence[bytes]


class ByteRows:
    """Builds `count` rows of bytes that share one layout, a field at a time.

    `offset` is how far into its message the next field begins, which decides the padding.
    """

    def __init__(self, count: int, offset: int = 0) -> None:
        self._count, self.offset = count, offset
        self._columns: list[NDArray[np.uint8]] = []

    def add(self, kind: str, *fields: Any) -> "ByteRows":
        """Appends numbers of a numpy type. A field is one number for all rows, or one for each."""
        table = np.empty((self._count, len(fields)), np.dtype(kind).newbyteorder("<"))
        for index, field in enumerate(fields):
            table[:, index] = field
        self._append_constant(bytes(-self.offset % table.itemsize))
        self._append(table.view(np.uint8))
        return self

    def text(self, text: str) -> "ByteRows":
        encoded = text.encode() + b"\0"
        self._append_constant(bytes(-self.offset % 4) + struct.pack("<I", len(encoded)) + encoded)
        return self

    def header(self, stamps: Indices, frame: str) -> "ByteRows":
        return self.add("u4", *np.divmod(stamps, SECOND)).text(frame)

    def table(self) -> NDArray[np.uint8]:
        """[rows, bytes]"""
        return np.hstack(self._columns)

    def messages(self) -> list[bytes]:
        return [LITTLE_ENDIAN_CDR + row.tobytes() for row in self.table()]

    def _append_constant(self, constant: bytes) -> None:
        row = np.frombuffer(constant, np.uint8)
        self._append(np.broadcast_to(row, (self._count, len(row))))

    def _append(self, column: NDArray[np.uint8]) -> None:
        self._columns.append(column)
        self.offset += column.shape[1]
