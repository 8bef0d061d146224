"""Follows the vehicles from message to message, and gives the context of any one of them."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from stl_predictor.signals.scene.context import Neighbours, lead_context
from stl_predictor.signals.scene.frames import Vector, planar
from stl_predictor.signals.scene.lead_rule import on_one_level
from stl_predictor.signals.scene.motion import RecentTrack
from stl_predictor.signals.scene.road_map import NEAR, RoadMap
from stl_predictor.signals.scene.road_users import RoadUser
from stl_predictor.signals.scene.segments import REACH


class Context(NamedTuple):
    values: Mapping[str, float]
    crosswalk: Vector | None


class Surroundings:
    """Every vehicle is followed, so its context does not depend on when it became the lead."""

    def __init__(self, road_map: RoadMap | None, timeout: int) -> None:
        self._road_map = road_map
        self._timeout = timeout
        self._tracks: dict[Hashable, RecentTrack] = {}
        self._vehicles: Mapping[Hashable, RoadUser] = {}
        self._on_map = False
        self.map_problem: str | None = None

    def locate(self, position: Vector) -> None:
        """Takes the map into use once the drive has come near it."""
        if self._road_map is not None and not self._on_map:
            point = planar(position)
            self._on_map = bool(self._road_map.distance_from(np.array([point]))[0] <= NEAR)
            if self._on_map or self.map_problem is None:
                self.map_problem = None if self._on_map else self._road_map.describe_distance(point)

    def observe(
        self, stamp: int, vehicles: Mapping[Hashable, RoadUser], is_new_drive: bool
    ) -> None:
        if is_new_drive:
            self._tracks.clear()
        oldest = stamp - self._timeout
        self._tracks = {name: t for name, t in self._tracks.items() if t.stamp >= oldest}
        for name, vehicle in vehicles.items():
            if name not in self._tracks:
                self._tracks[name] = RecentTrack()
            self._tracks[name].add(stamp, vehicle.state)
        self._vehicles = vehicles

    def context(self, lead: RoadUser, has_object_list: bool) -> Context:
        """The context of a vehicle that was among the last to be observed."""
        motion = self._tracks[lead.name].motion()
        road_map = self._road_map if self._on_map else None
        columns = lead_context(motion, road_map, self._around(lead) if has_object_list else None)
        values = {name: column.item() for name, column in columns.items()}
        distance = values.get("crosswalk_distance", REACH)
        if distance >= REACH:
            return Context(values, None)
        point = motion.position.item() + distance * motion.direction.item()
        return Context(values, (point.real, point.imag, lead.state.position[2]))

    def _around(self, lead: RoadUser) -> Neighbours:
        here, height = planar(lead.state.position), lead.state.position[2]
        states = [
            state
            for _, state, _ in self._vehicles.values()
            if on_one_level(abs(planar(state.position) - here), state.position[2] - height)
        ]
        return Neighbours(
            np.array([[planar(state.position) for state in states]]),
            np.array([[planar(state.velocity) for state in states]]),
        )
