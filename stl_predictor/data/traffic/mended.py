"""What `TrackMender` makes of a whole recording, as arrays."""

import struct
from collections.abc import Iterable
from itertools import islice, starmap
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Indices, Points, plain_rows
from stl_predictor.data.traffic.tracks import Rows, Tracks
from stl_predictor.signals.scene.mending import TrackMender
from stl_predictor.signals.scene.road_users import Detection, Kind

_PACK = struct.Struct("=2q10d2q?").pack
_ROW = np.dtype("i8, i8, c16, c16, c16, f8, f8, c16, i8, i8, ?")


class MendedTracks(NamedTuple):
    """[rows]. The ids are the mender's numbers, and the other fields are those of `Detection`."""

    tracks: Tracks
    course: Points
    kind: Indices
    source: Rows
    has_jumped: Flags

    def select(self, rows: Any) -> "MendedTracks":
        return MendedTracks(self.tracks.select(rows), *(column[rows] for column in self[1:]))

    def in_order(self) -> "MendedTracks":
        return self.select(np.lexsort((self.tracks.stamps, self.tracks.ids)))

    def vehicles(self) -> "MendedTracks":
        """Each from when it was known to be one, as channels may not look ahead."""
        return self.select(self.kind == Kind.VEHICLE).in_order()

    def pedestrians(self) -> "MendedTracks":
        """With hindsight: all the rows of those whose class was mostly that, where it was known."""
        votes = np.where(self.kind == Kind.PEDESTRIAN, 1, -1) * (self.kind != Kind.UNKNOWN)
        return self.select(np.bincount(self.tracks.ids, votes)[self.tracks.ids] > 0).in_order()


class DetectionLog:
    """Keeps detections packed, as hours of them would take ten times the memory as objects."""

    def __init__(self) -> None:
        self._rows = bytearray()

    def add(self, seen: Detection, source: int = 0) -> None:
        place, velocity, facing, course = seen.position, seen.velocity, seen.facing, seen.course
        self._rows += _PACK(
            seen.number, seen.stamp, place.real, place.imag, velocity.real, velocity.imag,
            facing.real, facing.imag, seen.height, seen.length, course.real, course.imag,
            seen.kind, source, seen.has_jumped,
        )  # fmt: skip

    def read(self) -> MendedTracks:
        """In the order in which they were added."""
        rows = np.frombuffer(self._rows, dtype=_ROW)
        *tracks, course, kind, source, has_jumped = (rows[name].copy() for name in _ROW.names or ())
        return MendedTracks(Tracks(*tracks), course, kind, source, has_jumped)


def mend_rows(rows: Tracks, kinds: Indices, ticks: Indices) -> tuple[MendedTracks, Iterable[str]]:
    """The rows of one tick make one list. Also returns the faults that deserve a warning."""
    mender, log = TrackMender(), DetectionLog()
    order = np.argsort(ticks, kind="stable")
    detections = starmap(Detection, plain_rows(*rows.select(order), kinds[order], order))
    times, counts = np.unique(ticks, return_counts=True)
    for now, count in zip(times.tolist(), counts.tolist(), strict=True):
        for seen in mender.mend(now, list(islice(detections, count))):
            log.add(seen, seen.source)
    return log.read(), mender.faults
