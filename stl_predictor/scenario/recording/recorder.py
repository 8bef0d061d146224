"""Writes messages as a ROS 2 bag: whole or not at all, and never over another."""

import functools
import json
import os
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from types import MappingProxyType
from typing import Final

from rosbags.rosbag2 import CompressionMode, StoragePlugin, Writer
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from stl_predictor.errors import DataError
from stl_predictor.scenario.recording.cdr import Messages
from stl_predictor.scenario.recording.object_lists import DEFINITIONS
from stl_predictor.scenario.script import Script, Seed
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

MAP_FILE = "map.csv"

METADATA_VERSION: Final = 8
"""Humble cannot parse the QoS of version 9."""

_NO_WAITING = "PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF;"
"""A draft needs no journal, and no waiting for the disk."""


def prepare_folder(folder: Path) -> None:
    """Fails now, and not after the first drive, if bags cannot be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        hidden_folder(folder).cleanup()
    except FileExistsError as cause:
        raise DataError(f"{folder}: is a file; bags need a folder") from cause
    except OSError as cause:
        raise DataError(f"{folder}: cannot be written: {cause.strerror}") from cause


def hidden_folder(parent: Path) -> tempfile.TemporaryDirectory[str]:
    """For drafts. Readers pass over it, and it is removed with whatever it still holds."""
    return tempfile.TemporaryDirectory(".partial", ".", parent.absolute())


def refuse_existing(bag: Path) -> None:
    if bag.exists():
        raise DataError(f"{bag}: exists already; choose another --out or --seed")


def notes_on(seed: Seed, script: Script, **more: str) -> dict[str, str]:
    """What a bag says of how it was made."""
    return {
        "seed": str(seed.collection),
        "episode": str(seed.drive),
        "scenario": json.dumps(asdict(script)),
        **more,
    }


def record_messages(
    bag: Path,
    messages: Sequence[Messages],
    notes: Mapping[str, str],
    road_map: RoadMap,
    drafts: Path | None = None,
    durable: bool = False,
) -> None:
    """`notes` become the metadata's `custom_data`. A `durable` bag survives a loss of power.

    The bag is drafted beside its place, or else in `drafts`, a folder on the same disk.
    """
    with write_failures(bag), hidden_folder(drafts or bag.parent) as hidden:
        draft = Path(hidden, bag.name)
        _write_bag(draft, messages, notes)
        write_map_table(draft / MAP_FILE, road_map)
        if durable:
            for path in draft.iterdir():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        refuse_existing(bag)
        draft.rename(bag)


@contextmanager
def write_failures(bag: Path) -> Iterator[None]:
    """Turns a failure of the disk into an error that names the bag."""
    try:
        yield
    except (OSError, sqlite3.Error) as cause:
        raise DataError(f"{bag}: cannot be written: {cause}") from cause


class _Storage(Sqlite3Writer):
    """Opens its own file, as rosbags would give SQLite the path as a URI, unescaped."""

    def __init__(self, path: Path, compression: CompressionMode) -> None:
        self.path = path / f"{path.name}.db3"
        self.conn = sqlite3.connect(self.path.absolute())
        self.conn.executescript(_NO_WAITING + self.SQLITE_SCHEMA)
        self.cursor = self.conn.cursor()


class _Writer(Writer):
    STORAGE_PLUGINS = MappingProxyType({StoragePlugin.SQLITE3: _Storage})


def _write_bag(bag: Path, topics: Sequence[Messages], notes: Mapping[str, str]) -> None:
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


@functools.cache
def _definition(message_type: str) -> tuple[str, str]:
    """Its text and its hash, which take longer to work out than a short drive takes to write."""
    types = get_typestore(Stores.ROS2_HUMBLE)
    if message_type in DEFINITIONS:
        for name, text in DEFINITIONS.items():
            types.register(get_types_from_msg(text, name))
    text, _ = types.generate_msgdef(message_type, ros_version=2)
    return text, types.hash_rihs01(message_type)
