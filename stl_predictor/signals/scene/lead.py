"""Finds the lead vehicle in world-frame messages, and gives its state as ego sees it."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

from stl_predictor.signals.scene.frames import (
    State,
    Vector,
    advance,
    inverse,
    relative_state,
    rotate,
)
from stl_predictor.signals.scene.road_map import NEAR, RoadMap
from stl_predictor.signals.scene.road_users import Kind, RoadUser, odometry_state, road_users
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import Streams

DEFAULT_TIMEOUT = SECOND // 2
DEFAULT_EGO_FRAME = "base_link"

NO_LEAD = State((math.inf,) * 3, (0.0, 0.0, 0.0, 1.0), (math.inf,) * 3)
"""Nothing is there, as REP 117 writes it. It ends the episode."""

# In metres. No other vehicle's centre can be this near to ego's, so it is ego's own entry.
_EGO_HALF_LENGTH, _EGO_HALF_WIDTH = 2.5, 1.0


class LeadSample(NamedTuple):
    stamp: int
    frame: str
    """Ego's own frame: the `child_frame_id` of its odometry."""
    state: State
    """The lead relative to ego, or NO_LEAD."""
    context: Mapping[str, float] = MappingProxyType({})
    """The context channels that the data allows, by name. With NO_LEAD, all five are +inf."""
    world: str = ""
    """The frame of the fields below."""
    ego: State | None = None
    lead: RoadUser | None = None
    crosswalk: Vector | None = None
    """Where the lead's path meets the crosswalk of `crosswalk_distance`, if there is one."""


@dataclass(frozen=True)
class LeadRule:
    """The lead is the nearest vehicle ahead that drives ego's way, in its lane or the next.

    It stays the lead, even at rest, until it is `margin` outside that area or another such vehicle
    is nearer by `margin`. Units are metres and metres a second.
    """

    max_distance: float = 60.0
    max_offset: float = 5.5
    min_speed: float = 0.5
    margin: float = 2.0

    def choose(self, ego: State, vehicles: Mapping[Hashable, RoadUser], lead: Hashable) -> Hashable:
        """Returns the name of the lead, given that of the last one. None means no lead."""
        distances = {}
        for name, (_, vehicle, _) in vehicles.items():
            x, y, _ = relative_state(ego, vehicle).position
            if name == lead:
                if self._in_area(x, y, self.margin):
                    distances[name] = x - self.margin
            elif self._in_area(x, y, 0) and not _is_ego(x, y) and self._drives_along(ego, vehicle):
                distances[name] = x
        return min(distances, key=distances.__getitem__, default=None)

    def _in_area(self, x: float, y: float, margin: float) -> bool:
        return -margin <= x <= self.max_distance + margin and abs(y) <= self.max_offset + margin

    def _drives_along(self, ego: State, vehicle: State) -> bool:
        # Trackers can mistake a vehicle's front for its back, but not its direction of travel.
        forward, sideways, _ = rotate(inverse(ego.orientation), vehicle.velocity)
        return forward >= max(self.min_speed, abs(sideways))


def _is_ego(x: float, y: float) -> bool:
    return abs(x) < _EGO_HALF_LENGTH and abs(y) < _EGO_HALF_WIDTH


class _Ego(NamedTuple):
    world: str
    frame: str
    state: State


class _Others(NamedTuple):
    world: str
    vehicles: Mapping[Hashable, RoadUser]
    is_list: bool


class LeadTracker:
    """Gives at most one sample for each message about the lead, at that message's stamp.

    It uses ego's latest state at or before the stamp, advanced at constant velocity, and waits
    until ego has reached the stamp. So the samples do not depend on how the topics interleave.
    A lead that is lost or replaced gives one sample of NO_LEAD. `timeout`, in nanoseconds, is how
    old ego's state may be, and how long the lead may be missing from an object list.
    """

    def __init__(
        self,
        rule: LeadRule | None = None,
        timeout: int = DEFAULT_TIMEOUT,
        road_map: RoadMap | None = None,
        context: bool = True,
    ) -> None:
        self._road_map, self._context = road_map, context
        self._map_distance: float | None = None
        self._rule = rule or LeadRule()
        self._timeout = timeout
        self._streams: Streams[Any] = Streams(["ego", "others"], gap=2 * timeout)
        self._lead: Hashable = None
        self._last_seen = 0

    @property
    def dropped(self) -> Counter[str]:
        """How many messages were not used, by reason."""
        return self._streams.dropped

    @property
    def map_problem(self) -> str | None:
        """Says so while the drive has come nowhere near the map, whose channels are then absent."""
        if self._map_distance is None or self._map_distance <= NEAR:
            return None
        return f"the map lies {self._map_distance:.0f} m from the drive"

    def push_ego(self, stamp: int, odometry: Any) -> list[LeadSample]:
        """Takes ego's Odometry, and returns the samples that were waiting for it."""
        state = odometry_state(odometry)
        if state is None:
            self.dropped["not finite"] += 1
            return []
        frame = odometry.child_frame_id or DEFAULT_EGO_FRAME
        self._streams.push("ego", stamp, _Ego(_world(odometry), frame, state))
        return self._align()

    def push_others(self, stamp: int, message: Any) -> list[LeadSample]:
        """Takes the lead's Odometry or an object list, and returns the samples now complete."""
        if hasattr(message, "objects"):
            others = _Others(_world(message), road_users(message, Kind.VEHICLE), is_list=True)
        elif (state := odometry_state(message)) is not None:
            name = message.child_frame_id
            others = _Others(_world(message), {name: RoadUser(name, state)}, is_list=False)
        else:
            self.dropped["not finite"] += 1
            return []
        self._streams.push("others", stamp, others)
        return self._align()

    def _align(self) -> list[LeadSample]:
        egos, waiting = (stream.queue for stream in self._streams.by_topic.values())
        samples = []
        while egos and waiting and waiting[0][0] <= egos[-1][0]:
            now, after_break, others = waiting.popleft()
            if after_break:  # Another drive, so the last one's lead has no claim.
                self._lead = None
            while len(egos) > 1 and egos[1][0] <= now:
                egos.popleft()
            then, _, ego = egos[0]
            age = now.stamp - then.stamp
            # What follows ego's last state of a drive must not depend on whether another follows.
            if then > now or age > self._timeout or (then < now and egos[1][1]):
                self.dropped["no ego state"] += 1
            elif ego.world and others.world and ego.world != others.world:
                self.dropped["frames differ"] += 1
            elif state := self._follow(now.stamp, advance(ego.state, age / SECOND), others):
                lead = None if state is NO_LEAD else others.vehicles[self._lead]
                context = {"lead_speed": math.hypot(*lead.state.velocity) if lead else math.inf}
                samples.append(
                    LeadSample(now.stamp, ego.frame, state, context, ego.world, ego.state, lead)
                )
        return samples

    def _follow(self, now: int, ego: State, others: _Others) -> State | None:
        recent = now - self._last_seen <= self._timeout
        if not others.is_list:
            (chosen,) = others.vehicles
        elif self._lead is not None and self._lead not in others.vehicles and recent:
            return None
        else:
            chosen = self._rule.choose(ego, others.vehicles, self._lead)
        previous, self._lead, self._last_seen = self._lead, chosen, now
        if previous is not None and chosen != previous:
            return NO_LEAD
        return None if chosen is None else relative_state(ego, others.vehicles[chosen].state)


def _world(message: Any) -> str:
    return message.header.frame_id.lstrip("/")  # ROS 1 allowed a leading slash.
