"""Who follows whom in a table of tracks: what `LeadTracker` gives, for a whole recording."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.traffic.tracks import Rows, Tracks, rows_at
from stl_predictor.signals.scene.context import Neighbours, lead_context
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT
from stl_predictor.signals.scene.lead_rule import LeadRule, Sighting, is_rival, on_one_level
from stl_predictor.signals.scene.motion import Motion, estimate_motion
from stl_predictor.signals.scene.road_map import RoadMap

_ROWS_AT_ONCE = 16_384


class Following(NamedTuple):
    """One vehicle behind one lead: the rows of each, at the times when both were seen."""

    ego: Rows
    lead: Rows


class Traffic:
    """Motor vehicles whose rows share the stamps of one clock, as those of an object list do."""

    def __init__(self, vehicles: Tracks, timeout: int = DEFAULT_TIMEOUT) -> None:
        self.vehicles = vehicles
        self._timeout = timeout
        self._by_time = np.argsort(vehicles.stamps, kind="stable")
        self._sorted_stamps = vehicles.stamps[self._by_time]

    def followings(self, ego: slice, rule: LeadRule) -> Iterator[Following]:
        """The leads of the vehicle with these rows, one after another."""
        own, stamps = np.arange(ego.start, ego.stop), self.vehicles.stamps[ego]
        others, present = self._at(stamps)
        choices = _Choices(rule, self._sighting(own[:, None], others), present)
        step, slot = choices.next_lead(0)
        is_replacement = False
        while step < len(stamps):
            steps, slots = self._sightings_of(others[step, slot], step, stamps, others, present)
            lost = np.flatnonzero(choices.loses[steps[1:], slots[1:]]) + 1
            count = lost[0] if len(lost) else len(steps)
            # The step at which one lead replaces another says only that the first has gone.
            shown = slice(1 if is_replacement else 0, count)
            if len(steps[shown]):
                yield Following(own[steps[shown]], others[steps[shown], slots[shown]])
            if len(lost):
                end = steps[count]
                step, slot = choices.successor(end, slots[count])
            else:
                end = stamps.searchsorted(stamps[steps[-1]] + self._timeout, side="right")
                step, slot = choices.next_lead(end)
            is_replacement = step == end

    def relative(self, following: Following) -> NDArray[np.float64]:
        """[6, samples]: the default channels. The road is taken to be level."""
        ego, lead = self.vehicles.select(following.ego), self.vehicles.select(following.lead)
        position = (lead.position - ego.position) * ego.facing.conj()
        velocity = (lead.velocity - ego.velocity) * ego.facing.conj()
        height, climb = lead.height - ego.height, np.zeros(len(position))
        return np.array([position.real, position.imag, height, velocity.real, velocity.imag, climb])

    def context(self, rows: Rows, road_map: RoadMap | None) -> dict[str, NDArray[np.float64]]:
        """The context channels of the vehicles at these rows, of which there is at least one."""
        tracks = map(self.vehicles.track, self.vehicles.each(self._timeout))
        motions = [estimate_motion(track) for track in tracks]
        motion = Motion._make(np.concatenate(columns) for columns in zip(*motions, strict=True))
        parts = [
            lead_context(motion.select(some), road_map, self._neighbours(some))
            for some in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _at(self, stamps: NDArray[np.int64]) -> tuple[Rows, NDArray[np.bool_]]:
        places, present = rows_at(self._sorted_stamps, stamps)
        return self._by_time[places], present

    def _sighting(self, ego: Rows, others: Rows) -> Sighting:
        vehicles = self.vehicles
        to_ego = vehicles.facing[ego].conj()
        position = (vehicles.position[others] - vehicles.position[ego]) * to_ego
        height = vehicles.height[others] - vehicles.height[ego]
        velocity = vehicles.velocity[others] * to_ego
        gaining = velocity.real - (vehicles.velocity[ego] * to_ego).real
        return Sighting(position.real, position.imag, height, velocity.real, velocity.imag, gaining)

    def _sightings_of(
        self,
        row: int,
        step: int,
        stamps: NDArray[np.int64],
        others: Rows,
        present: NDArray[np.bool_],
    ) -> tuple[Rows, Rows]:
        """The steps and slots of one vehicle, from a row of it until it is missed for too long."""
        end_row = self.vehicles.ids.searchsorted(self.vehicles.ids[row], side="right")
        span = slice(step, stamps.searchsorted(self.vehicles.stamps[end_row - 1], side="right"))
        steps, slots = np.nonzero(present[span] & (others[span] >= row) & (others[span] < end_row))
        steps += step
        missed = np.flatnonzero(stamps[steps[1:] - 1] - stamps[steps[:-1]] > self._timeout)
        count = missed[0] + 1 if len(missed) else len(steps)
        return steps[:count], slots[:count]

    def _neighbours(self, rows: Rows) -> Neighbours:
        vehicles = self.vehicles
        others, present = self._at(vehicles.stamps[rows])
        position = vehicles.position[others]
        distance = np.abs(position - vehicles.position[rows, None])
        level = on_one_level(distance, vehicles.height[others] - vehicles.height[rows, None])
        return Neighbours(np.where(present & level, position, np.nan), vehicles.velocity[others])


class _Choices:
    """What `LeadRule.choose` would say at each step, of the vehicle in each slot."""

    def __init__(self, rule: LeadRule, seen: Sighting, present: NDArray[np.bool_]) -> None:
        admitted = present & rule.admits(seen)
        self._openings = np.flatnonzero(admitted.any(axis=1))
        self._ranks = np.where(admitted, rule.rank(seen), np.inf)
        self._rivals = np.where(admitted & is_rival(seen), seen.x, np.inf)
        self._kept = rule.keeps(seen)
        displaced = self._rivals.min(axis=1, keepdims=True) < seen.x - rule.margin
        self.loses = displaced | ~self._kept

    def next_lead(self, step: int) -> tuple[int, int]:
        """The first step from this one that has a lead, and its slot. Past the end if none has."""
        index = self._openings.searchsorted(step)
        if index == len(self._openings):
            return len(self._ranks), 0
        step = int(self._openings[index])
        return step, int(self._ranks[step].argmin())

    def successor(self, step: int, slot: int) -> tuple[int, int]:
        """The step and slot of the next lead, after one that loses its place here."""
        if self._kept[step, slot]:
            return step, int(self._rivals[step].argmin())
        return self.next_lead(step)
