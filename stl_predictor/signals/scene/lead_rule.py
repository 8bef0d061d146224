"""Which vehicle is the lead. Each test takes numbers and arrays alike."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import (
    State,
    facing,
    inverse,
    planar,
    relative_state,
    rotate,
)
from stl_predictor.signals.scene.road_users import USUAL_LENGTH, RoadUser

HALF_LANE = 1.75
"""In metres."""

# In metres. No other vehicle's centre can be this near to ego's, so it is ego's own entry.
_EGO_HALF_LENGTH, _EGO_HALF_WIDTH = 2.5, 1.0
# Another road passes over or under by more than this height, plus what a change of slope adds.
_HEADROOM, _CHANGE_OF_SLOPE = 3.0, 0.05
# A lead that the user has named may fall this far back, and be this many `max_distance` away.
_NAMED_BEHIND, _NAMED_RANGE = 10.0, 3.0


class Sighting(NamedTuple):
    """A vehicle in ego's axes. The fields are numbers, or arrays of one shape."""

    x: Any
    y: Any
    z: Any
    forward: Any
    """Its own velocity along x."""
    sideways: Any
    gaining: Any
    """`forward` less ego's."""


@dataclass(frozen=True)
class LeadRule:
    """The lead is the nearest vehicle ahead that drives ego's way, in its lane or the next.

    It stays the lead, even at rest, until it is `margin` outside that area or another such vehicle,
    which is not overtaking, is nearer by `margin`. Units are metres and metres a second.
    """

    max_distance: float = 60.0
    max_offset: float = 5.5
    min_speed: float = 0.5
    margin: float = 2.0

    def choose(self, ego: State, vehicles: Mapping[Hashable, RoadUser], lead: Hashable) -> Hashable:
        """Returns the name of the lead, given that of the last one. None means no lead."""
        seen = {name: _sighting(ego, vehicle.state) for name, vehicle in vehicles.items()}
        admitted = {name: one for name, one in seen.items() if self.admits(one)}
        if lead in seen and self.keeps(seen[lead]):
            rivals = {name: one.x for name, one in admitted.items() if is_rival(one)}
            nearest = min(rivals, key=rivals.__getitem__, default=None)
            displaced = rivals.get(nearest, math.inf) < seen[lead].x - self.margin
            return nearest if displaced else lead
        return min(admitted, key=lambda name: self.rank(admitted[name]), default=None)

    def choose_named(
        self, ego: State, vehicles: Mapping[Hashable, RoadUser], lead: Hashable
    ) -> Hashable:
        """The one vehicle on the lead's own topic, while it is near enough to share ego's road."""
        (vehicle,) = vehicles.values()
        margin = self.margin if vehicle.name == lead else 0.0
        offset = planar(vehicle.state.position) - planar(ego.position)
        is_behind = (offset / facing(ego.orientation)).real < -_NAMED_BEHIND - margin
        is_far = abs(offset) > _NAMED_RANGE * self.max_distance + margin
        return None if is_behind or is_far else vehicle.name

    def admits(self, seen: Sighting) -> Any:
        """Whether the vehicle can become the lead."""
        is_not_ego = (seen.x >= _EGO_HALF_LENGTH) | (abs(seen.y) >= _EGO_HALF_WIDTH)
        # Trackers can mistake a vehicle's front for its back, but not its direction of travel.
        drives_along = (seen.forward >= self.min_speed) & (seen.forward >= abs(seen.sideways))
        return self._in_area(seen, 0) & on_one_level(seen.x, seen.z) & is_not_ego & drives_along

    def keeps(self, seen: Sighting) -> Any:
        """Whether the lead can remain so."""
        return self._in_area(seen, self.margin)

    def rank(self, seen: Sighting) -> Any:
        """The least becomes the lead where there is none. One beside ego comes after the rest."""
        is_beside = (seen.x < USUAL_LENGTH) & (abs(seen.y) > HALF_LANE)
        return seen.x + is_beside * (self.max_distance + 1)

    def _in_area(self, seen: Sighting, margin: float) -> Any:
        in_range = (seen.x >= -margin) & (seen.x <= self.max_distance + margin)
        return in_range & (abs(seen.y) <= self.max_offset + margin)


def is_rival(seen: Sighting) -> Any:
    """Whether an admitted vehicle can displace a lead: in the next lane, it must not overtake."""
    return (abs(seen.y) <= HALF_LANE) | ((seen.x >= USUAL_LENGTH) & (seen.gaining <= 0))


def on_one_level(distance: Any, height: Any) -> Any:
    return abs(height) <= _HEADROOM + _CHANGE_OF_SLOPE * distance


def _sighting(ego: State, vehicle: State) -> Sighting:
    relative = relative_state(ego, vehicle)
    forward, sideways, _ = rotate(inverse(ego.orientation), vehicle.velocity)
    return Sighting(*relative.position, forward, sideways, relative.velocity[0])
