"""Writes serialised messages into the files of a ROS 2 bag."""

import functools
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Final, NamedTuple

from rosbags.rosbag2 import CompressionMode, StoragePlugin, Writer
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stl_predictor.scenario.recording.cdr import Messages
from stl_predictor.scenario.recording.object_lists import DEFINITIONS

METADATA_VERSION: Final = 8
"""Humble cannot parse the QoS of version 9."""

_NO_WAITING = "PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF;"
"""A draft needs no journal, and no waiting for the disk."""


class _Storage(Sqlite3Writer):
    """Opens its own file, as rosbags would give SQLite the path as a URI, unescaped."""

    def __init__(self, path: Path, compression: CompressionMode) -> None:
        self.path = path / f"{path.name}.db3"
        self.conn = sqlite3.connect(self.path.absolute())
        self.conn.executescript(_NO_WAITING + self.SQLITE_SCHEMA)
        self.cursor = self.conn.cursor()


class _Writer(Writer):
    STORAGE_PLUGINS = MappingProxyType({StoragePlugin.SQLITE3: _Storage})


def write_bag(bag: Path, topics: Sequence[Messages], notes: Mapping[str, str]) -> None:
    """Writes in the order of the stamps, and within a stamp in that of the topics."""
    with _Writer(bag, version=METADATA_VERSION) as writer:
        for key, text in notes.items():
            writer.set_custom_data(key, text)
        rows = []
        for topic, message_type, stamps, data in topics:
            text, digest = _definition(message_type)
            connection = writer.add_connection(topic, message_type, msgdef=text, rihs01=digest)
            rows += [(connection, *message) for message in zip(stamps.tolist(), data, strict=True)]
        for connection, stamp, serialised in sorted(rows, key=lambda row: row[1]):
            writer.write(connection, stamp, serialised)


class _Definition(NamedTuple):
    text: str
    digest: str


@functools.cache
def _definition(message_type: str) -> _Definition:
    """Cached, because it takes longer to work out than a short drive takes to write."""
    types = get_typestore(Stores.ROS2_HUMBLE)
    if message_type in DEFINITIONS:
        for name, text in DEFINITIONS.items():
            types.register(get_types_from_msg(text, name))
    text, _ = types.generate_msgdef(message_type, ros_version=2)
    return _Definition(text, types.hash_rihs01(message_type))
