"""Writes a drive as a ROS 2 bag: whole or not at all, and never over another."""

import json
import os
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.scenario.drive import Drive
from stl_predictor.scenario.recording.bag_files import write_bag
from stl_predictor.scenario.recording.cdr import Messages
from stl_predictor.scenario.recording.messages import drive_messages
from stl_predictor.scenario.script import Script, Seed
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

MAP_FILE = "map.csv"


def prepare_folder(folder: Path) -> None:
    """Fails now, and not after the first drive, if bags cannot be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError as cause:
        raise DataError(f"{folder}: is a file; bags need a folder") from cause
    except OSError as cause:
        raise DataError(f"{folder}: cannot be written: {cause.strerror}") from cause


@contextmanager
def hidden_folder(parent: Path) -> Iterator[Path]:
    """For drafts. Readers pass over it, and it is removed with whatever it still holds."""
    with tempfile.TemporaryDirectory(".partial", ".", parent) as name:
        yield Path(name).absolute()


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


def record(
    bag: Path,
    drive: Drive,
    notes: Mapping[str, str],
    durable: bool = False,
    road_map: RoadMap | None = None,
    drafts: Path | None = None,
) -> None:
    record_messages(bag, drive_messages(drive), notes, durable, road_map, drafts)


def record_messages(
    bag: Path,
    messages: Sequence[Messages],
    notes: Mapping[str, str],
    durable: bool = False,
    road_map: RoadMap | None = None,
    drafts: Path | None = None,
) -> None:
    """`notes` become the metadata's `custom_data`. A `durable` bag survives a loss of power.

    The bag is drafted beside its place, or else in `drafts`, a folder on the same disk.
    """
    with write_failures(bag), hidden_folder(drafts or bag.parent) as hidden:
        draft = hidden / bag.name
        write_bag(draft, messages, notes)
        if road_map is not None:
            write_map_table(draft / MAP_FILE, road_map)
        if durable:
            _flush(draft)
        refuse_existing(bag)
        draft.rename(bag)


@contextmanager
def write_failures(bag: Path) -> Iterator[None]:
    """Turns a failure of the disk into an error that names the bag."""
    try:
        yield
    except (OSError, sqlite3.Error) as cause:
        raise DataError(f"{bag}: cannot be written: {cause}") from cause


def _flush(bag: Path) -> None:
    for path in bag.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
