"""Writes a drive as a ROS 2 bag: whole or not at all, and never over another."""

import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.scenario.drive import Drive
from stl_predictor.scenario.recording.bag_files import write_bag
from stl_predictor.scenario.recording.messages import stamps_of, topics_of
from stl_predictor.scenario.script import Script, Seed


def prepare_folder(folder: Path) -> None:
    """Fails now, and not after the first drive, if bags cannot be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError as cause:
        raise DataError(f"{folder}: is a file; bags need a folder") from cause
    except OSError as cause:
        raise DataError(f"{folder}: cannot be written: {cause.strerror}") from cause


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


def record(bag: Path, drive: Drive, notes: Mapping[str, str], durable: bool = False) -> None:
    """`notes` become the metadata's `custom_data`. A `durable` bag survives a loss of power."""
    try:
        # The draft is elsewhere because rosbags gives SQLite the path as a URI, unescaped.
        with tempfile.TemporaryDirectory() as scratch:
            draft = Path(scratch, bag.name)
            write_bag(draft, stamps_of(drive).tolist(), topics_of(drive), notes)
            with tempfile.TemporaryDirectory(".partial", ".", bag.parent) as hidden:
                finished = Path(shutil.move(draft, hidden))
                if durable:
                    _flush(finished)
                refuse_existing(bag)
                finished.rename(bag)
    except (OSError, sqlite3.Error) as cause:
        raise DataError(f"{bag}: cannot be written: {cause}") from cause


def _flush(bag: Path) -> None:
    for path in bag.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
