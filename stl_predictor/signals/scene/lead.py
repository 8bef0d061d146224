"""Finds the lead vehicle in world-frame messages, and gives its state as ego sees it."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.frames import State, Vector, advance, relative_state
from stl_predictor.signals.scene.lead_rule import LeadRule
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.scene.road_users import (
    OLD_LAYOUT,
    Kind,
    RoadUser,
    has_old_layout,
    odometry_state,
    road_users,
    world_frame,
)
from stl_predictor.signals.scene.surroundings import Surroundings
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import Streams

__all__ = ["LeadRule", "LeadSample", "LeadTracker"]

DEFAULT_TIMEOUT = SECOND // 2
DEFAULT_EGO_FRAME = "base_link"

NO_LEAD = State((math.inf,) * 3, (0.0, 0.0, 0.0, 1.0), (math.inf,) * 3)
"""Nothing is there, as REP 117 writes it. It ends the episode."""
_NO_CONTEXT = {channel.name: math.inf for channel in CONTEXT_CHANNELS}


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
    old ego's state may be, and how long the lead may be missing from an object list. Without
    `context`, the context channels are not worked out. With `heartbeat`, every message that holds
    no lead gives NO_LEAD, so that an empty road can be told from silence.
    """

    def __init__(
        self,
        rule: LeadRule | None = None,
        timeout: int = DEFAULT_TIMEOUT,
        road_map: RoadMap | None = None,
        context: bool = True,
        heartbeat: bool = False,
    ) -> None:
        self._heartbeat = heartbeat
        self._surroundings = Surroundings(road_map, timeout) if context else None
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
        return self._surroundings.map_problem if self._surroundings else None

    def push_ego(self, stamp: int, odometry: Any) -> list[LeadSample]:
        """Takes ego's Odometry, and returns the samples that were waiting for it."""
        state = odometry_state(odometry)
        if state is None:
            self.dropped["not finite"] += 1
            return []
        frame = odometry.child_frame_id or DEFAULT_EGO_FRAME
        self._streams.push("ego", stamp, _Ego(world_frame(odometry), frame, state))
        return self._align()

    def push_others(self, stamp: int, message: Any) -> list[LeadSample]:
        """Takes the lead's Odometry or an object list, and returns the samples now complete."""
        if hasattr(message, "objects"):
            if has_old_layout(message):
                self.dropped[OLD_LAYOUT] += 1
                return []
            others = _Others(world_frame(message), road_users(message, Kind.VEHICLE), is_list=True)
        elif (state := odometry_state(message)) is not None:
            name = message.child_frame_id
            others = _Others(world_frame(message), {name: RoadUser(name, state)}, is_list=False)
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
            if self._surroundings:
                self._surroundings.observe(now.stamp, others.vehicles, after_break)
            while len(egos) > 1 and egos[1][0] <= now:
                egos.popleft()
            then, _, ego = egos[0]
            age = now.stamp - then.stamp
            # What follows ego's last state of a drive must not depend on whether another follows.
            if then > now or age > self._timeout or (then < now and egos[1][1]):
                self.dropped["no ego state"] += 1
            elif ego.world and others.world and ego.world != others.world:
                self.dropped["frames differ"] += 1
            else:
                ego = ego._replace(state=advance(ego.state, age / SECOND))
                if sample := self._follow(now.stamp, ego, others):
                    samples.append(sample)
        return samples

    def _follow(self, now: int, ego: _Ego, others: _Others) -> LeadSample | None:
        is_missing = self._lead is not None and self._lead not in others.vehicles
        if others.is_list and is_missing and now - self._last_seen <= self._timeout:
            return None
        choose = self._rule.choose if others.is_list else self._rule.choose_named
        previous, self._last_seen = self._lead, now
        self._lead = choose(ego.state, others.vehicles, previous)
        lead = others.vehicles.get(self._lead)
        if self._surroundings:
            self._surroundings.locate((lead.state if lead else ego.state).position)

        world = ego.world or others.world
        has_ended = previous is not None and self._lead != previous
        if has_ended or (lead is None and self._heartbeat):
            return LeadSample(now, ego.frame, NO_LEAD, _NO_CONTEXT, world, ego.state)
        if lead is None:
            return None
        relative = relative_state(ego.state, lead.state)
        context, crosswalk = (
            self._surroundings.context(lead, others.is_list) if self._surroundings else ({}, None)
        )
        return LeadSample(now, ego.frame, relative, context, world, ego.state, lead, crosswalk)
