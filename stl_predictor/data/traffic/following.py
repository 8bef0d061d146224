"""Who follows whom in a table of tracks, and the channels of each lead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Indices, Points
from stl_predictor.data.traffic.mended import MendedTracks
from stl_predictor.data.traffic.tracks import Rows, Tracks, rows_at
from stl_predictor.signals.scene.context import headway, lead_context
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT
from stl_predictor.signals.scene.lead_rule import ENDED, NOBODY, LeadChooser, LeadRule, Vehicles
from stl_predictor.signals.scene.motion import Motion, estimate_motion
from stl_predictor.signals.scene.road_map import RoadMap

_ROWS_AT_ONCE = 16_384


class Following(NamedTuple):
    """One vehicle behind one lead: the rows of each, at the times when both were seen."""

    ego: Rows
    lead: Rows


class Traffic:
    """Motor vehicles whose rows share the stamps of one clock, as those of an object list do."""

    def __init__(self, mended: MendedTracks, timeout: int = DEFAULT_TIMEOUT) -> None:
        self.vehicles, self._course = mended.tracks, mended.course
        self._timeout = timeout
        self._by_time = np.argsort(self.vehicles.stamps, kind="stable")
        self._sorted_stamps = self.vehicles.stamps[self._by_time]

    def followings(self, ego: Tracks, rule: LeadRule, first_row: int = 0) -> Iterator[Following]:
        """The leads of one vehicle, one after another. Its rows count from `first_row`."""
        rows, others = self._at(ego.stamps)
        if not rows.size:
            return
        own = _as_vehicles(ego.select((slice(None), None)), course=np.zeros(1, complex))
        chooser = LeadChooser(rule, self._timeout)
        slots = np.fromiter(chooser.choose(ego.stamps.tolist(), own, others), np.intp)
        for steps in np.split(np.arange(len(slots)), np.flatnonzero(slots == ENDED)):
            if len(seen := steps[slots[steps] >= 0]):
                yield Following(first_row + seen, rows[seen, slots[seen]])

    def relative(self, following: Following) -> Floats:
        """[6, samples]: the default channels. The road is taken to be level."""
        ego, lead = self.vehicles.select(following.ego), self.vehicles.select(following.lead)
        position = (lead.position - ego.position) * ego.facing.conj()
        velocity = (lead.velocity - ego.velocity) * ego.facing.conj()
        height, climb = lead.height - ego.height, np.zeros(len(position))
        return np.array([position.real, position.imag, height, velocity.real, velocity.imag, climb])

    def context(
        self, rows: Rows, ego_facing: Points, road_map: RoadMap | None
    ) -> dict[str, Floats]:
        """The context channels of the leads at these rows, of which there is at least one."""
        motions = [estimate_motion(self.vehicles.path(own)) for own in self.vehicles.each()]
        motion = Motion._make(np.concatenate(columns) for columns in zip(*motions, strict=True))
        motion, headways = motion.select(rows).ahead_of(ego_facing), []
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            _, others = self._at(self.vehicles.stamps[rows[some]])
            headways.append(headway(motion.select(some), self.vehicles.height[rows[some]], others))
        return lead_context(motion, road_map) | {"lead_headway": np.concatenate(headways)}

    def _at(self, stamps: Indices) -> tuple[Rows, Vehicles]:
        """[stamps, slots]: the vehicles at each time, and their rows."""
        places, present = rows_at(self._sorted_stamps, stamps)
        rows = self._by_time[places]
        vehicles = _as_vehicles(self.vehicles.select(rows), self._course[rows])
        vehicles.number[~present], vehicles.position[~present] = NOBODY, np.nan
        return rows, vehicles


def _as_vehicles(tracks: Tracks, course: Points) -> Vehicles:
    ids, _, position, velocity, facing, height, _ = tracks
    return Vehicles(ids, position, velocity, facing, height, course)
