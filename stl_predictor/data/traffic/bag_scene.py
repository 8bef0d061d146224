"""What a bag's world-frame states add to its episodes: hindsight, and a view from above."""

from functools import cached_property
from typing import Any

import numpy as np

from stl_predictor.arrays import Flags, Indices, latest_at
from stl_predictor.data.dataset import Overhead
from stl_predictor.data.traffic.hindsight import label_vehicles, pedestrians_at
from stl_predictor.data.traffic.mended import DetectionLog, MendedTracks
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.signals.scene import road_users
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.scene.mending import TrackMender
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.scene.road_users import Kind, detection


class BagScene:
    """Takes a bag's object lists and its lead's samples, and after that answers for any steps."""

    def __init__(self) -> None:
        self._egos, self._leads, self._objects = DetectionLog(), DetectionLog(), DetectionLog()
        self._mender = TrackMender()
        self._frames: dict[str, int] = {}
        self._newest = -1
        self._lead_number = 0
        self._world = ""
        self._has_old_layout = False

    def add_objects(self, stamp: int, message: Any) -> None:
        if road_users.has_old_layout(message):
            self._has_old_layout = True
        elif stamp > self._newest:
            self._newest = stamp
            frame = self._frames.setdefault(road_users.world_frame(message), len(self._frames))
            for seen in self._mender.mend(stamp, road_users.detections(stamp, message)):
                self._objects.add(seen, frame)

    def add_sample(self, sample: LeadSample) -> None:
        if sample.ego is None or sample.lead is None:
            self._lead_number += 1
            return
        self._world = sample.world
        self._egos.add(detection(None, sample.stamp, sample.ego, Kind.EGO))
        name, state, length = sample.lead
        lead = detection(name, sample.stamp, state, Kind.VEHICLE, length)
        lead.number = self._lead_number
        self._leads.add(lead)

    @property
    def saw_pedestrians(self) -> bool:
        return bool(len(self._listed.pedestrians().tracks.ids))

    @property
    def problem(self) -> str | None:
        """Why hindsight cannot label this bag, if it cannot."""
        if self._has_old_layout:
            return f"its object list is {road_users.OLD_LAYOUT}"
        frames = list(self._frames)
        if frames and not any(map(self._is_world, frames)):
            return f"its object list is in the frame '{frames[0]}', not in '{self._world}'"
        if (np.diff(self._leads.read().tracks.stamps) <= 0).any():
            return "its time jumps back, so the tracks of its drives cannot be told apart"
        return None

    def truth(self, stamps: Indices) -> Flags:
        """Whether a pedestrian was crossing ahead of the lead at each step."""
        return self._truth[latest_at(self._lead.stamps, stamps)]

    def overhead(self, stamps: Indices, road_map: RoadMap | None) -> Overhead:
        held = latest_at(self._lead.stamps, stamps)
        pedestrians = self._pedestrians.during(stamps)
        return Overhead(self._ego.poses(held), self._lead.poses(held), pedestrians, road_map)

    def _is_world(self, frame: str) -> bool:
        return not frame or not self._world or frame == self._world

    @cached_property
    def _listed(self) -> MendedTracks:
        listed = self._objects.read()
        return listed.select(np.array([*map(self._is_world, self._frames)], bool)[listed.source])

    @cached_property
    def _ego(self) -> Tracks:
        return self._egos.read().tracks.by_time()

    @cached_property
    def _lead(self) -> Tracks:
        return self._leads.read().tracks.by_time()

    @cached_property
    def _pedestrians(self) -> Tracks:
        return pedestrians_at(self._listed.pedestrians().tracks, np.unique(self._lead.stamps))

    @cached_property
    def _truth(self) -> Flags:
        """At each of the lead's samples. Its line goes on after it has stopped being the lead."""
        lead, listed = self._lead, self._listed.vehicles().tracks
        # A lead from the list is the vehicle that is in its very place. Others keep their own line.
        lead = lead._replace(ids=lead.ids + listed.ids.max(initial=0) + 1)
        held = latest_at(self._lead.stamps, listed.stamps)
        is_lead = (lead.stamps[held] == listed.stamps) & (lead.position[held] == listed.position)
        lead.ids[held[is_lead]] = listed.ids[is_lead]
        both = Tracks.join([lead, listed.select(np.isin(listed.ids, lead.ids) & ~is_lead)])
        order = np.lexsort((both.stamps, both.ids))
        truth = np.zeros(len(both.ids), dtype=bool)
        truth[order] = label_vehicles(both.select(order), self._pedestrians, order < len(lead.ids))
        return truth[: len(lead.ids)]
