"""Writes a track table as its rows come, in a new folder with its map."""

import itertools
import os
import time
from collections.abc import Sequence
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from stl_predictor.scenario.recording.recorder import MAP_FILE, write_failures
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

TABLE_FILE = "tracks.csv"
SYNC_SECONDS = 5.0
"""A loss of power costs at most about this much of the recording."""


class TrackRow(NamedTuple):
    """One road user in one frame, in SI units and ROS's axes. The fields are the columns."""

    time: float
    id: int
    type: str
    x: float
    y: float
    z: float
    yaw: float
    vx: float
    vy: float
    length: float
    width: float


class TrackWriter:
    """The folder appears with the first row, and the table always ends with a whole frame."""

    def __init__(self, out: Path, road_map: RoadMap) -> None:
        self._out, self._road_map = out, road_map
        self._file: FileIO | None = None
        self._start, self._synced = 0.0, time.monotonic()
        self.path: Path | None = None
        self.seconds = 0.0

    def write(self, frame: Sequence[TrackRow]) -> None:
        if not frame:
            return
        with write_failures(self.path or self._out):
            if self._file is None:
                self._file, self._start = self._create(), frame[0].time
            _append(self._file, "".join(map(_line, frame)))
            self.seconds = frame[0].time - self._start
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        if self._file is not None:
            with write_failures(self.path or self._out), self._file:
                os.fsync(self._file.fileno())

    def _create(self) -> FileIO:
        folder = _new_folder(self._out)
        write_map_table(folder / MAP_FILE, self._road_map)
        self.path = folder / TABLE_FILE
        file = FileIO(self.path, "x")
        _append(file, ",".join(TrackRow._fields) + "\n")
        return file


def _new_folder(out: Path) -> Path:
    """Making the folder is what claims its name, so two observers can share `out`."""
    numbers = itertools.count()
    while True:
        folder = out / f"observed_{next(numbers):05d}"
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder


def _line(row: TrackRow) -> str:
    return ",".join(f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in row) + "\n"


def _append(file: FileIO, text: str) -> None:
    """All of the text or, when the disk is full, none."""
    end, rest = file.tell(), text.encode()
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(end)
        raise
