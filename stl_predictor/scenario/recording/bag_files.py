"""Writes serialised messages into the files of a ROS 2 bag."""

import functools
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Final, NamedTuple, cast

import numpy as np
from rosbags.interfaces import Connection
from rosbags.rosbag2 import CompressionMode, StoragePlugin, Writer
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stl_predictor.scenario.recording.cdr import Messages
from stl_predictor.scenario.recording.object_lists import DEFINITIONS

METADATA_VERSION: Final = 8
"""Humble cannot parse the QoS of version 9."""

_FAST = "PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF;"
_DURABLE = "PRAGMA synchronous=FULL; PRAGMA journal_mode=DELETE;"


class _Storage(Sqlite3Writer):
    """Opens its own file, as rosbags would give SQLite the path as a URI, unescaped."""

    def __init__(self, path: Path, compression: CompressionMode) -> None:
        self.path = path / f"{path.name}.db3"
        self.conn = sqlite3.connect(self.path.absolute())
        self.conn.executescript(_FAST + self.SQLITE_SCHEMA)
        self.cursor = self.conn.cursor()


class _Writer(Writer):
    STORAGE_PLUGINS = MappingProxyType({StoragePlugin.SQLITE3: _Storage})


class BagWriter:
    """Makes the folder `bag`. What a `durable` one has committed survives a loss of power."""

    def __init__(self, bag: Path, notes: Mapping[str, str], durable: bool) -> None:
        self._writer = _Writer(bag, version=METADATA_VERSION)
        for key, text in notes.items():
            self._writer.set_custom_data(key, text)
        self._writer.open()
        self._database = cast(_Storage, self._writer.storage).conn
        if durable:
            self._database.executescript(_DURABLE)
        self._connections: dict[str, Connection] = {}

    def write(self, batch: Sequence[Messages]) -> None:
        """Writes in the order of the stamps, and within a stamp in that of the batch."""
        connections = [self._connect(messages) for messages in batch]
        rows = [
            (connection, stamp, data)
            for connection, messages in zip(connections, batch, strict=True)
            for stamp, data in zip(messages.stamps.tolist(), messages.data, strict=True)
        ]
        order = np.argsort(np.concatenate([messages.stamps for messages in batch]), kind="stable")
        for index in order.tolist():
            self._writer.write(*rows[index])

    def commit(self) -> None:
        self._database.commit()

    def close(self) -> None:
        self._writer.close()

    def _connect(self, messages: Messages) -> Connection:
        topic, message_type = messages.topic, messages.message_type
        if topic not in self._connections:
            definition = _definition(message_type)
            self._connections[topic] = self._writer.add_connection(
                topic, message_type, msgdef=definition.text, rihs01=definition.digest
            )
        return self._connections[topic]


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
