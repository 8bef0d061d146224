"""What a bag's world-frame states add to its episodes: hindsight, and a view from above."""

import struct
from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.dataset import Overhead
from stl_predictor.data.traffic.hindsight import label_vehicles
from stl_predictor.data.traffic.kinematics import with_any_velocity
from stl_predictor.data.traffic.pedestrians import pedestrians_at, pedestrians_during, rejoined
from stl_predictor.data.traffic.tracks import NO_TRACKS, Rows, Tracks
from stl_predictor.signals.scene.frames import facing
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.scene.road_users import (
    OLD_LAYOUT,
    Kind,
    RoadUser,
    has_old_layout,
    road_users,
    world_frame,
)

_PACK = struct.Struct("=2q8d").pack
_ROW = np.dtype({"names": Tracks._fields, "formats": [column.dtype for column in NO_TRACKS]})


class _Log:
    """Keeps rows packed, as hours of them would take ten times the memory as tuples."""

    def __init__(self) -> None:
        self._rows = bytearray()

    def add(self, number: int, stamp: int, user: RoadUser) -> None:
        (x, y, z), orientation, (vx, vy, _) = user.state
        forward = facing(orientation)
        self._rows += _PACK(number, stamp, x, y, vx, vy, forward.real, forward.imag, z, user.length)

    def tracks(self) -> Tracks:
        """In the order in which they were added."""
        rows = np.frombuffer(self._rows, dtype=_ROW)
        return Tracks(*(rows[name].copy() for name in Tracks._fields))


class BagScene:
    """Takes a bag's object lists and its lead's samples, and after that answers for any steps."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._egos, self._leads = _Log(), _Log()
        self._listed_vehicles: dict[str, _Log] = defaultdict(_Log)
        self._listed_pedestrians: dict[str, _Log] = defaultdict(_Log)
        self._world = ""
        self._has_old_layout = False

    def add_objects(self, stamp: int, message: Any) -> None:
        if has_old_layout(message):
            self._has_old_layout = True
            return
        logs = {Kind.VEHICLE: self._listed_vehicles, Kind.PEDESTRIAN: self._listed_pedestrians}
        for kind, by_frame in logs.items():
            log = by_frame[world_frame(message)]
            for name, user in road_users(message, kind).items():
                log.add(self._number(name), stamp, user)

    def add_sample(self, sample: LeadSample) -> None:
        if sample.ego is not None and sample.lead is not None:
            self._world = sample.world
            self._egos.add(0, sample.stamp, RoadUser(None, sample.ego))
            self._leads.add(self._number(sample.lead.name), sample.stamp, sample.lead)

    @property
    def saw_pedestrians(self) -> bool:
        return bool(len(self._listed(self._listed_pedestrians).ids))

    @property
    def problem(self) -> str | None:
        """Why hindsight cannot label this bag, if it cannot."""
        if self._has_old_layout:
            return f"its object list is {OLD_LAYOUT}"
        frames = list(self._listed_pedestrians)
        if frames and not any(map(self._is_world, frames)):
            return f"its object list is in the frame '{frames[0]}', not in '{self._world}'"
        if (np.diff(self._leads.tracks().stamps) <= 0).any():
            return "its time jumps back, so the tracks of its drives cannot be told apart"
        return None

    def truth(self, stamps: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether a pedestrian was crossing ahead of the lead at each step."""
        return self._truth[self._held(stamps)]

    def overhead(self, stamps: NDArray[np.int64], road_map: RoadMap | None) -> Overhead:
        held = self._held(stamps)
        pedestrians = pedestrians_during(self._pedestrians, stamps)
        return Overhead(self._ego.poses(held), self._lead.poses(held), pedestrians, road_map)

    def _number(self, name: Hashable) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def _is_world(self, frame: str) -> bool:
        return not frame or not self._world or frame == self._world

    def _listed(self, by_frame: dict[str, _Log]) -> Tracks:
        return Tracks.join([log.tracks() for f, log in by_frame.items() if self._is_world(f)])

    def _held(self, stamps: NDArray[np.int64]) -> Rows:
        return np.maximum(self._lead.stamps.searchsorted(stamps, side="right") - 1, 0)

    @cached_property
    def _ego(self) -> Tracks:
        return self._egos.tracks().by_time()

    @cached_property
    def _lead(self) -> Tracks:
        return self._leads.tracks().by_time()

    @cached_property
    def _pedestrians(self) -> Tracks:
        tracks = self._listed(self._listed_pedestrians).in_order()
        tracks = with_any_velocity(tracks.select(~tracks.repeats()))
        return pedestrians_at(rejoined(tracks), np.unique(self._lead.stamps))

    @cached_property
    def _truth(self) -> NDArray[np.bool_]:
        """At each of the lead's samples. Its line goes on after it has stopped being the lead."""
        lead, listed = self._lead, self._listed(self._listed_vehicles)
        both = Tracks.join([lead, listed.select(np.isin(listed.ids, lead.ids))])
        order = np.lexsort((both.stamps, both.ids))  # Being stable, it puts the samples first.
        order = order[~both.select(order).repeats()]
        truth = np.zeros(len(both.ids), dtype=bool)
        truth[order] = label_vehicles(both.select(order), self._pedestrians, order < len(lead.ids))
        return truth[: len(lead.ids)]
