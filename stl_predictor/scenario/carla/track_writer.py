"""Writes a track table as its rows come, in a new folder with its map."""

import itertools
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from io import FileIO
from pathlib import Path

from stl_predictor.scenario.recording.recorder import MAP_FILE, write_failures
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

TABLE_FILE = "tracks.csv"
SYNC_SECONDS = 5.0
"""A loss of power costs at most about this much of the recording."""

_HEADER = "time,id,type,x,y,z,yaw,vx,vy,length,width\n"
TrackRow = Sequence[object]
"""One road user in one frame: the columns after the time, in SI units and ROS's axes."""


class TrackWriter:
    """The folder appears with the first row, and the table always ends with a whole frame."""

    def __init__(self, out: Path, road_map: RoadMap) -> None:
        self._out, self._road_map = out, road_map
        self._file: FileIO | None = None
        self._start, self._synced = 0.0, time.monotonic()
        self.path: Path | None = None
        self.seconds = 0.0

    def write(self, now: float, frame: Sequence[TrackRow]) -> None:
        if not frame:
            return
        with write_failures(self.path or self._out):
            if self._file is None:
                self._file, self._start = self._create(), now
            _append(self._file, "".join(_line(now, *row) for row in frame))
            self.seconds = now - self._start
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        if self._file is not None:
            with write_failures(self.path or self._out), self._file:
                os.fsync(self._file.fileno())

    def _create(self) -> FileIO:
        # Making the folder is what claims its name, so two observers can share `out`.
        for number in itertools.count():
            folder = self._out / f"observed_{number:05d}"
            with suppress(FileExistsError):
                folder.mkdir()
                break
        write_map_table(folder / MAP_FILE, self._road_map)
        self.path = folder / TABLE_FILE
        file = FileIO(self.path, "x")
        _append(file, _HEADER)
        return file


def _line(*row: object) -> str:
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
