"""The files of a ROS 2 bag.

The storage is rosbags'. The metadata is written here, because rosbags' Writer spends longer on a
short drive's YAML than everything else takes together.
"""

import functools
import sqlite3
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from stl_predictor.scenario.recording.cdr import Messages
from stl_predictor.scenario.recording.object_lists import DEFINITIONS

METADATA_VERSION = 8
"""Humble cannot parse the QoS of version 9."""

DEFAULT_QOS = ""


class _Storage(Sqlite3Writer):
    """Opens its own file, as rosbags would give SQLite the path as a URI, unescaped."""

    def __init__(self, folder: Path, durable: bool) -> None:
        self.path = folder / f"{folder.name}.db3"
        self.conn = sqlite3.connect(self.path.absolute())
        if not durable:
            self.conn.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF;")
        self.conn.executescript(self.SQLITE_SCHEMA)
        self.cursor = self.conn.cursor()


class BagWriter:
    """Makes the folder `bag`. What a `durable` one has committed survives a loss of power."""

    def __init__(self, bag: Path, notes: Mapping[str, str], durable: bool) -> None:
        bag.mkdir()
        self._bag, self._notes = bag, notes
        self._storage = _Storage(bag, durable)
        self._connections: dict[str, Connection] = {}
        self._counts: Counter[str] = Counter()
        self._first = self._last = 0

    def write(self, batch: Sequence[Messages]) -> None:
        """Writes in the order of the stamps, and within a stamp in that of the batch."""
        connections = [self._connect(messages) for messages in batch]
        rows = [
            (connection, stamp, data)
            for connection, messages in zip(connections, batch, strict=True)
            for stamp, data in zip(messages.stamps.tolist(), messages.data, strict=True)
        ]
        order = np.argsort(np.concatenate([messages.stamps for messages in batch]), kind="stable")
        for connection, stamp, data in (rows[index] for index in order.tolist()):
            self._storage.write(connection, stamp, data)
            self._counts[connection.topic] += 1
            self._first, self._last = self._first or stamp, stamp

    def commit(self) -> None:
        self._storage.conn.commit()

    def close(self) -> None:
        metadata = self._metadata()
        self._storage.close(METADATA_VERSION, _dump(metadata))
        text = _dump({"rosbag2_bagfile_information": metadata})
        (self._bag / "metadata.yaml").write_text(text, "utf-8")

    def _connect(self, messages: Messages) -> Connection:
        if messages.topic not in self._connections:
            number = len(self._connections) + 1
            connection = _connection(number, messages.topic, messages.message_type)
            if all(known.msgtype != connection.msgtype for known in self._connections.values()):
                self._storage.add_msgtype(connection)
            self._storage.add_connection(connection, DEFAULT_QOS)
            self._connections[messages.topic] = connection
        return self._connections[messages.topic]

    def _metadata(self) -> dict[str, Any]:
        file = self._storage.path.name
        return {
            "version": METADATA_VERSION,
            "storage_identifier": "sqlite3",
            "compression_format": "",
            "compression_mode": "",
            "ros_distro": "rosbags",
            "relative_file_paths": [file],
            "files": [{"path": file, **self._extent()}],
            "custom_data": dict(self._notes),
            "topics_with_message_count": [
                {
                    "message_count": self._counts[topic],
                    "topic_metadata": {
                        "name": topic,
                        "type": connection.msgtype,
                        "type_description_hash": connection.digest,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": DEFAULT_QOS,
                    },
                }
                for topic, connection in self._connections.items()
            ],
            **self._extent(),
        }

    def _extent(self) -> dict[str, Any]:
        return {
            "starting_time": {"nanoseconds_since_epoch": self._first},
            "duration": {"nanoseconds": self._last - self._first},
            "message_count": self._counts.total(),
        }


def _dump(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))


@functools.cache
def _typestore() -> Typestore:
    types = get_typestore(Stores.EMPTY)
    types.register(get_typestore(Stores.ROS2_HUMBLE).fielddefs)
    for name, text in DEFINITIONS.items():
        types.register(get_types_from_msg(text, name))
    return types


@functools.cache
def _connection(number: int, topic: str, message_type: str) -> Connection:
    text, _ = _typestore().generate_msgdef(message_type, ros_version=2)
    return Connection(
        id=number,
        topic=topic,
        msgtype=message_type,
        msgdef=MessageDefinition(MessageDefinitionFormat.MSG, text),
        digest=_typestore().hash_rihs01(message_type),
        msgcount=0,
        ext=ConnectionExtRosbag2(serialization_format="cdr", offered_qos_profiles=[]),
        owner=None,
    )
