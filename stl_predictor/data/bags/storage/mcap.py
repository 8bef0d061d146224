"""mcap files: by their index where there is a whole one, else record by record."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Schema
from rosbags.rosbag2.storage_mcap import McapReader

from stl_predictor.data.bags.storage.contents import (
    Connection,
    Contents,
    Entry,
    Message,
    from_index,
    scan,
)

_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, receipt time
_CHUNK = struct.Struct("<24xII")  # checksum, length of the compression's name
_CHUNK_DATA_LENGTH = 8


def open_mcap(path: Path, stack: ExitStack) -> Contents:
    reader = McapReader(path)
    with suppress(Exception):  # Whatever is wrong with the index, the scan does without it.
        reader.open()
    if reader.bio is not None:
        stack.callback(reader.close)
        # rosbags passes over a chunk that has no message index, and says nothing.
        if reader.chunks and all(chunk.channel_count for chunk in reader.chunks):
            return from_index(reader, reader.metadata.start_time, reader.metadata.end_time)
    return scan(lambda: _entries(path))


def _entries(path: Path) -> Iterator[Entry]:
    schemas: dict[int, Schema] = {}
    with path.open("rb") as file:
        if (magic := file.read(len(_MAGIC))) != _MAGIC:
            raise ValueError("it is no mcap file" if magic else "it is empty")
        for opcode, body in _records(file, path.stat().st_size):
            if opcode == Opcode.MESSAGE:
                key, received = _MESSAGE.unpack_from(body)
                yield Message(key, received, body[_MESSAGE.size :])
            elif opcode == Opcode.SCHEMA:
                schema = Schema.read(ReadDataStream(io.BytesIO(body)))
                schemas[schema.id] = schema
            elif opcode == Opcode.CHANNEL:
                channel = Channel.read(ReadDataStream(io.BytesIO(body)))
                yield channel.id, _connection(channel, schemas.get(channel.schema_id))
            elif opcode in (Opcode.DATA_END, Opcode.FOOTER):
                yield None


def _connection(channel: Channel, schema: Schema | None) -> Connection:
    kind, data = ("", b"") if schema is None else (schema.name, schema.data)
    if channel.message_encoding == "ros1" and "/msg/" not in kind:
        kind = kind.replace("/", "/msg/")
    definition = data.decode(errors="replace")  # Protobuf is binary.
    return Connection(channel.topic, kind, definition, channel.message_encoding)


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    """Gives the whole records, those inside chunks too. A chunk cut short still has some."""
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        opcode, length = _RECORD.unpack(head)
        body = file.read(min(length, size))
        if opcode == Opcode.CHUNK:
            inner = _unpack_chunk(body, whole=len(body) == length)
            yield from _records(io.BytesIO(inner), len(inner))
        elif len(body) == length:
            yield opcode, body


def _unpack_chunk(body: bytes, whole: bool) -> bytes:
    checksum, name_length = _CHUNK.unpack_from(body)
    compression = body[_CHUNK.size : _CHUNK.size + name_length]
    data = body[_CHUNK.size + name_length + _CHUNK_DATA_LENGTH :]
    if compression == b"zstd":
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    elif compression == b"lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data)
    elif compression:
        raise ValueError(f"the compression {compression.decode()} is unknown")
    if whole and checksum and checksum != zlib.crc32(data):
        raise ValueError("a chunk fails its checksum")
    return data
