"""ROS 1 bags: by their index where there is one, else record by record, as after a kill."""

import bz2
import io
import struct
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
from rosbags import rosbag1

from stl_predictor.data.bags.storage.contents import Connection, Contents, scanning
from stl_predictor.data.bags.storage.indexed import contents_of
from stl_predictor.signals.stamps import SECOND

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_DECOMPRESSORS = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}
_LENGTH, _TIME = struct.Struct("<I"), struct.Struct("<II")


class _Record(NamedTuple):
    fields: dict[bytes, bytes]
    body: bytes

    @property
    def connection(self) -> int:
        return _LENGTH.unpack(self.fields[b"conn"])[0]

    @property
    def received(self) -> int:
        seconds, nanoseconds = _TIME.unpack(self.fields[b"time"])
        return seconds * SECOND + nanoseconds


@contextmanager
def open_ros1(path: Path) -> Iterator[Contents]:
    with ExitStack() as stack:
        reader = None
        with suppress(Exception):  # Whatever is wrong with the index, the scan does without it.
            reader = stack.enter_context(rosbag1.Reader(path))
        yield contents_of(reader, reader.start_time, reader.end_time) if reader else _scan(path)


def _scan(path: Path) -> Contents:
    described: dict[int, _Record] = {}
    with scanning() as tally:
        for record in _file_records(path):
            if record.fields.get(b"encryptor"):
                raise ValueError("it is encrypted; run rosbag decrypt")
            if record.fields[b"op"] == _MESSAGE:
                tally.add(record.connection, record.received)
            elif record.fields[b"op"] == _CONNECTION:
                described.setdefault(record.connection, record)
            elif record.fields[b"op"] == _CHUNK_INFO:  # These follow the last message.
                tally.whole = True
                break

    def read(keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        messages = (record for record in _file_records(path) if record.fields[b"op"] == _MESSAGE)
        for record in islice(messages, tally.counts.total()):
            if record.connection in keys:
                yield record.connection, record.received, record.body

    connections = {key: _connection(each, tally.counts[key]) for key, each in described.items()}
    return Contents(connections, tally.start, tally.end, read, damaged=not tally.whole)


def _connection(record: _Record, count: int) -> Connection:
    about = _fields(record.body)
    kind = about[b"type"].decode().replace("/", "/msg/")
    definition = about.get(b"message_definition", b"").decode(errors="replace")
    return Connection(record.fields[b"topic"].decode(), kind, definition, "ros1", count)


def _file_records(path: Path) -> Iterator[_Record]:
    with path.open("rb") as file:
        if (magic := file.read(len(_MAGIC))) != _MAGIC:
            raise ValueError("it is no ROS 1 bag of version 2.0" if magic else "it is empty")
        yield from _records(file, path.stat().st_size)


def _records(file: BinaryIO, size: int) -> Iterator[_Record]:
    """Gives the whole records, those inside chunks too. A chunk cut short still has some."""
    while len(head := file.read(_LENGTH.size)) == _LENGTH.size:
        fields = _fields(file.read(min(_LENGTH.unpack(head)[0], size)))
        (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
        if fields[b"op"] != _CHUNK:
            if len(body := file.read(min(length, size))) == length:
                yield _Record(fields, body)
        elif fields[b"compression"] != b"none":  # Otherwise its records simply follow.
            # A recorder writes a chunk's length only when it closes the chunk.
            packed = file.read(min(length, size) or size)
            inner = _DECOMPRESSORS[fields[b"compression"]]().decompress(packed)
            yield from _records(io.BytesIO(inner), len(inner))


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, position = {}, 0
    while position < len(header):
        start = position + _LENGTH.size
        position = start + _LENGTH.unpack_from(header, position)[0]
        name, _, value = header[start:position].partition(b"=")
        fields[name] = value
    return fields
