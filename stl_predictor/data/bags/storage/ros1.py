"""ROS 1 bags: by their index where there is one, else record by record, as after a kill."""

import bz2
import io
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import lz4.frame
from rosbags import rosbag1

from stl_predictor.data.bags.storage.contents import (
    Connection,
    Contents,
    Entry,
    Message,
    from_index,
    scan,
)
from stl_predictor.signals.stamps import SECOND

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_DECOMPRESSORS = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}
_LENGTH, _TIME = struct.Struct("<I"), struct.Struct("<II")

_Fields = dict[bytes, bytes]


def open_ros1(path: Path, stack: ExitStack) -> Contents:
    try:
        reader = stack.enter_context(rosbag1.Reader(path))
    except Exception:  # Whatever is wrong with the index, the scan does without it.
        return scan(lambda: _entries(path))
    return from_index(reader, reader.start_time, reader.end_time)


def _entries(path: Path) -> Iterator[Entry]:
    with path.open("rb") as file:
        if (magic := file.read(len(_MAGIC))) != _MAGIC:
            raise ValueError("it is no ROS 1 bag of version 2.0" if magic else "it is empty")
        for fields, body in _records(file, path.stat().st_size):
            if fields.get(b"encryptor"):
                raise ValueError("it is encrypted; run rosbag decrypt")
            if fields[b"op"] == _MESSAGE:
                seconds, nanoseconds = _TIME.unpack(fields[b"time"])
                yield Message(_key(fields), seconds * SECOND + nanoseconds, body)
            elif fields[b"op"] == _CONNECTION:
                yield _key(fields), _connection(fields[b"topic"].decode(), _fields(body))
            elif fields[b"op"] == _CHUNK_INFO:  # These follow the last message.
                yield None


def _key(fields: _Fields) -> int:
    return _LENGTH.unpack(fields[b"conn"])[0]


def _connection(topic: str, about: _Fields) -> Connection:
    kind = about[b"type"].decode().replace("/", "/msg/")
    definition = about.get(b"message_definition", b"").decode(errors="replace")
    return Connection(topic, kind, definition, "ros1")


def _records(file: BinaryIO, size: int) -> Iterator[tuple[_Fields, bytes]]:
    """Gives the whole records, those inside chunks too. A chunk cut short still has some."""
    while len(head := file.read(_LENGTH.size)) == _LENGTH.size:
        fields = _fields(file.read(min(_LENGTH.unpack(head)[0], size)))
        (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
        if fields[b"op"] != _CHUNK:
            if len(body := file.read(min(length, size))) == length:
                yield fields, body
        elif fields[b"compression"] != b"none":  # Otherwise its records simply follow.
            # A recorder writes a chunk's length only when it closes the chunk.
            packed = file.read(min(length, size) or size)
            inner = _DECOMPRESSORS[fields[b"compression"]]().decompress(packed)
            yield from _records(io.BytesIO(inner), len(inner))


def _fields(header: bytes) -> _Fields:
    fields, position = {}, 0
    while position < len(header):
        start = position + _LENGTH.size
        position = start + _LENGTH.unpack_from(header, position)[0]
        name, _, value = header[start:position].partition(b"=")
        fields[name] = value
    return fields
