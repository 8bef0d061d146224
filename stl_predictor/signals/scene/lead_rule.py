"""Which vehicle is the lead. The node asks about one step at a time, and a table about many."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Floats, Indices, Points
from stl_predictor.signals.scene.road_users import USUAL_LENGTH, Detection
from stl_predictor.signals.stamps import SECOND

HALF_LANE = 1.75
"""In metres."""

NOBODY, MISSING, ENDED = -1, -2, -3
"""There is no lead; the lead is briefly unseen; the lead has just been lost or replaced."""

# In metres. No other vehicle's centre can be this near to ego's, so it is ego's own entry.
_EGO_HALF_LENGTH, _EGO_HALF_WIDTH = 2.5, 1.0
# Another road passes over or under by more than this height, plus what a change of slope adds.
_HEADROOM, _CHANGE_OF_SLOPE = 3.0, 0.05
# A lead that the user has named may fall this far back, and be this many `max_distance` away.
_NAMED_BEHIND, _NAMED_RANGE = 10.0, 3.0
_STANDING = 1.0
"""In m/s."""
_LINGERS = 2 * SECOND
"""A lead that vanishes while at rest is hidden, not gone. Until then none beyond it takes over."""
_ALONG = 0.7
"""The cosine of the angle within which a vehicle points ego's way."""
_IN_LANE, _STRAY, _SKEW = 1.5, 0.5, 1.0
"""In metres aside. A car at rest is in ego's lane within the first, and the others are leeway."""
_CLOSE = 20.0
"""In metres. This near, what stands straight ahead is in the way however the road goes on."""


@dataclass(frozen=True)
class LeadRule:
    """The lead is the nearest vehicle ahead that drives or waits, in ego's lane or the next.

    It stays the lead, even at rest, until it is `margin` outside that area or another such vehicle,
    which is not overtaking, is nearer by `margin`. Units are metres and metres a second.
    """

    max_distance: float = 60.0
    max_offset: float = 5.5
    min_speed: float = 0.5
    margin: float = 2.0


class Vehicles(NamedTuple):
    """[steps, slots]: these fields of `Detection`. An empty slot is NOBODY, at a place of NaN."""

    number: Indices
    position: Points
    velocity: Points
    facing: Points
    height: Floats
    course: Points


class LeadChooser:
    """Applies the rule for one ego. `timeout` is how long the lead may go unseen."""

    def __init__(self, rule: LeadRule, timeout: int) -> None:
        self._rule, self._timeout = rule, timeout
        self.lead = NOBODY
        """Its number."""
        self._last_seen, self._ego = 0, NOBODY
        self._has_driven = False
        self._stood_at = math.inf

    def choose(self, stamps: list[int], ego: Vehicles, others: Vehicles) -> Iterator[int]:
        """The lead's slot at each step, or else NOBODY, MISSING or ENDED. Ego has one slot."""
        view = _View(self._rule, ego, others)
        # Ego has a new number after a jump, and there is then no waiting for the lead's return.
        timeout = self._timeout if self._ego in (NOBODY, ego.number[0, 0]) else -1
        self._ego = ego.number[0, 0]
        for step, (stamp, numbers) in enumerate(zip(stamps, others.number.tolist(), strict=True)):
            slot, unseen = view.first[step], stamp - self._last_seen
            if self.lead != NOBODY and self.lead in numbers:
                own, self._stood_at = numbers.index(self.lead), math.inf
                if view.kept[step, own] and (self._has_driven or view.not_parked[step, own]):
                    slot = view.rival[step] if view.displaced[step, own] else own
            elif self.lead != NOBODY and unseen <= timeout:
                yield MISSING
                continue
            elif 0 < unseen <= _LINGERS and view.x[step, slot] > self._stood_at + self._rule.margin:
                slot = NOBODY
            if slot == NOBODY:
                yield self._take(NOBODY, NOBODY)
                continue
            had_driven = self._has_driven and numbers[slot] == self.lead
            self._has_driven, self._last_seen = had_driven or view.drives[step, slot], stamp
            self._stood_at = view.x[step, slot] if view.stands[step, slot] else math.inf
            yield self._take(numbers[slot], slot)

    def choose_named(self, ego: Detection, vehicle: Detection) -> int:
        """The one vehicle on the lead's own topic, while it is near enough to share ego's road."""
        margin = self._rule.margin if vehicle.number == self.lead else 0.0
        offset = (vehicle.position - ego.position) / ego.facing
        is_behind = offset.real < -_NAMED_BEHIND - margin
        is_far = abs(offset) > _NAMED_RANGE * self._rule.max_distance + margin
        return self._take(NOBODY, NOBODY) if is_behind or is_far else self._take(vehicle.number, 0)

    def _take(self, number: int, slot: int) -> int:
        previous, self.lead = self.lead, number
        return slot if previous in (NOBODY, number) else ENDED


class _View:
    """What the rule makes of each vehicle at each step, whichever is the lead."""

    def __init__(self, rule: LeadRule, ego: Vehicles, others: Vehicles) -> None:
        to_ego = ego.facing.conj()
        offset, velocity = (others.position - ego.position) * to_ego, others.velocity * to_ego
        x, aside = offset.real, np.abs(offset.imag)
        outside = np.maximum(np.maximum(-x, x - rule.max_distance), aside - rule.max_offset)
        self.kept = outside <= rule.margin
        # Trackers can mistake a vehicle's front for its back, but not its direction of travel.
        self.drives = velocity.real >= np.maximum(rule.min_speed, np.abs(velocity.imag))
        off_lane = _off_lane(offset, others.facing * to_ego, others.course * to_ego)
        self.x, self.stands = x, np.abs(velocity) < _STANDING
        waits = self.stands & (off_lane <= _IN_LANE)
        self.not_parked = self.drives | (off_lane <= _IN_LANE + _STRAY)

        admitted = (outside <= 0) & (self.drives | waits)
        admitted &= on_one_level(x, others.height - ego.height)
        admitted &= (x >= _EGO_HALF_LENGTH) | (aside >= _EGO_HALF_WIDTH)
        is_beside = (x < USUAL_LENGTH) & (aside > HALF_LANE)
        self.first, _ = _least(x + is_beside * (rule.max_distance + 1), admitted)
        overtakes = (aside > HALF_LANE) & (velocity.real > (ego.velocity * to_ego).real) & ~waits
        self.rival, nearest = _least(x, admitted & ~is_beside & ~overtakes)
        self.displaced = nearest < x - rule.margin


def _off_lane(offset: Points, facing: Points, course: Points) -> Floats:
    """How far a vehicle at rest is from ego's lane, with all in ego's axes.

    It is 0 for one that has lately driven there ego's way, which is not parked whatever its lane.
    """
    aside = np.abs(offset.imag)
    # On a bend ego points at the cars by the kerb, but it is not in line behind them.
    out_of_line = np.maximum(aside, np.abs((offset * facing.conj()).imag) - _SKEW)
    is_askew = (np.abs(facing.real) < _ALONG * np.abs(facing)) | (course.real < 0)
    off_lane = np.where(is_askew, np.where(offset.real <= _CLOSE, aside, np.inf), out_of_line)
    return np.where(course.real >= _ALONG, 0.0, off_lane)


def _least(values: Any, where: Any) -> tuple[list[int], Floats]:
    """For each step, the slot of the least value or NOBODY, and that value as [steps, 1]."""
    values = np.where(where, values, np.inf)
    least = values.min(axis=1, keepdims=True)
    return np.where(least[:, 0] < np.inf, values.argmin(axis=1), NOBODY).tolist(), least


def on_one_level(distance: Any, height: Any) -> Any:
    return abs(height) <= _HEADROOM + _CHANGE_OF_SLOPE * distance
