"""Finds the lead vehicle in world-frame messages, and gives its state as ego sees it."""

import cmath
import math
from collections.abc import Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.signals.scene import road_users
from stl_predictor.signals.scene.context import (
    CONTEXT_CHANNELS,
    MAP_CHANNELS,
    headway,
    lead_context,
)
from stl_predictor.signals.scene.frames import State, Vector, advance, relative_state, rotate
from stl_predictor.signals.scene.lead_rule import (
    ENDED,
    MISSING,
    NOBODY,
    LeadChooser,
    LeadRule,
    Vehicles,
)
from stl_predictor.signals.scene.mending import JUMP, UNCLASSIFIED, TrackMender
from stl_predictor.signals.scene.motion import estimate_motion
from stl_predictor.signals.scene.road_map import NEAR, RoadMap
from stl_predictor.signals.scene.road_users import Detection, Kind, RoadUser, detection
from stl_predictor.signals.scene.segments import REACH
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import Streams

__all__ = ["LeadRule", "LeadSample", "LeadTracker"]

DEFAULT_TIMEOUT = SECOND // 2
DEFAULT_EGO_FRAME = "base_link"

NO_LEAD = State((math.inf,) * 3, (0.0, 0.0, 0.0, 1.0), (math.inf,) * 3)
"""Nothing is there, as REP 117 writes it. It ends the episode."""
NO_CONTEXT = {channel.name: math.inf for channel in CONTEXT_CHANNELS}

LOST, REPLACED = "the lead is lost", "the lead has changed"
NO_CROSSWALK = "the map has no crosswalk"
OFF_THE_MAP = "the map lies far from the drive; it must be in the frame of the odometry"
PARTLY_OFF_THE_MAP = "part of it lies far from the map, so a model that needs the map says unknown"

_WARNING_TIME = 5 * SECOND
_NOBODY = Detection(None, 0, complex(math.nan), 0j, 0j, 0.0, 0.0, Kind.VEHICLE, None, NOBODY)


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
    reason: str = ""
    """Why there is no lead, or why the map's channels are left out, if there is more to say."""
    withheld: Mapping[str, float] = MappingProxyType({})
    """The map's channels while they are left out. No answer may rest on them."""


class _Ego(NamedTuple):
    world: str
    frame: str
    state: State


class _Others(NamedTuple):
    world: str
    listed: list[Detection]
    is_list: bool


class LeadTracker:
    """Gives at most one sample for each message about the lead, at that message's stamp.

    It uses ego's latest state at or before the stamp, advanced at constant velocity, and waits
    until ego has reached the stamp. So the samples do not depend on how the topics interleave.
    A lead that is lost or replaced gives one sample of NO_LEAD. `timeout`, in nanoseconds, is how
    old ego's state may be, and how long the lead may be missing from an object list. Without
    `context`, the context channels are not worked out. With `heartbeat`, every message that holds
    no lead gives NO_LEAD, so that an empty road can be told from silence. An object list
    waits for ego until the newest is `patience` ahead of it.
    """

    def __init__(
        self,
        rule: LeadRule | None = None,
        timeout: int = DEFAULT_TIMEOUT,
        road_map: RoadMap | None = None,
        context: bool = True,
        heartbeat: bool = False,
        patience: int = 5 * SECOND,
    ) -> None:
        self._timeout, self._patience, self._heartbeat = timeout, patience, heartbeat
        self._road_map, self._has_context = road_map if context else None, context
        self._streams: Streams[Any] = Streams(["ego", "others"], gap=2 * timeout)
        self._mender = TrackMender(timeout)
        self._chooser = LeadChooser(rule or LeadRule(), timeout)
        self._named: Any = None
        self._now = 0
        self._is_lost = False
        self.dropped = self._streams.dropped
        """How many messages and objects were not used, by reason."""
        self.faults = self._mender.faults
        """What has been wrong with the tracks, each with the stamp at which it last showed."""
        self.lead_is_missing = False
        """Whether the last list lacked the lead, which is not yet given up."""
        self.map_problem: str | None = None
        """Says where the map is, while the drive is nowhere near it."""

    @property
    def warnings(self) -> list[str]:
        """The faults of the last few seconds."""
        return [fault for fault, at in self.faults.items() if abs(self._now - at) <= _WARNING_TIME]

    def push_ego(self, stamp: int, odometry: Any) -> list[LeadSample]:
        """Takes ego's Odometry, and returns the samples that were waiting for it."""
        state = road_users.odometry_state(odometry)
        if state is None:
            self.dropped["not finite"] += 1
            return []
        frame = odometry.child_frame_id or DEFAULT_EGO_FRAME
        self._streams.push("ego", stamp, _Ego(road_users.world_frame(odometry), frame, state))
        return self._align()

    def push_others(self, stamp: int, message: Any) -> list[LeadSample]:
        """Takes the lead's Odometry or an object list, and returns the samples now complete."""
        world = road_users.world_frame(message)
        if hasattr(message, "objects"):
            if road_users.has_old_layout(message):
                self.dropped[road_users.OLD_LAYOUT] += 1
                return []
            others = _Others(world, road_users.detections(stamp, message), is_list=True)
            if invalid := len(message.objects) - len(others.listed):
                self.dropped["object not finite"] += invalid
            waiting = self._streams.by_topic["others"].queue
            while waiting and abs(stamp - waiting[0][0].stamp) > self._patience:
                waiting.popleft()
                self.dropped["no ego state"] += 1
        elif (state := road_users.odometry_state(message)) is not None:
            # The user vouches for this one, so it needs none of the mending that vehicles get.
            named = detection(message.child_frame_id, stamp, state, Kind.OTHER)
            others = _Others(world, [named], is_list=False)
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
            if after_break or now.stamp <= self._now:  # Another drive, with other road users.
                self._chooser.lead = NOBODY
                self._mender.forget()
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
        self._now, world = now, ego.world or others.world
        own = detection(None, now, ego.state, Kind.EGO)
        if not others.is_list and others.listed[0].name != self._named:
            self._named = others.listed[0].name
            self._mender.forget()
        mended = self._mender.mend(now, [own, *others.listed])
        if cmath.isnan(own.velocity) or not (others.is_list or mended[1:]):
            return None  # A velocity that is not believed takes a second sighting to replace.
        if others.is_list:
            candidates = [seen for seen in mended if seen.kind == Kind.VEHICLE] or [_NOBODY]
            vehicles = _as_step(candidates)
            (slot,) = self._chooser.choose([now], _on_its_slope(own, vehicles), vehicles)
        else:
            candidates, vehicles = others.listed, None
            slot = self._chooser.choose_named(own, candidates[0])

        self.lead_is_missing = slot == MISSING
        if slot == ENDED:
            self._is_lost = self._chooser.lead == NOBODY
        map_fault = self._map_fault(candidates[slot] if slot >= 0 else own)
        if slot == ENDED or (slot == NOBODY and self._heartbeat):
            reason = self._why_no_lead(slot)
            return LeadSample(now, ego.frame, NO_LEAD, NO_CONTEXT, world, ego.state, reason=reason)
        if slot < 0:
            return None
        seen = candidates[slot]
        lead = RoadUser(seen.name, _mended_state(seen), seen.length)
        relative = relative_state(_mended_state(own), lead.state)
        sample = LeadSample(now, ego.frame, relative, {}, world, ego.state, lead, reason=map_fault)
        return self._with_context(sample, own, seen, vehicles) if self._has_context else sample

    def _why_no_lead(self, slot: int) -> str:
        if UNCLASSIFIED in self.faults:
            return UNCLASSIFIED
        return LOST if self._is_lost else REPLACED if slot == ENDED else ""

    def _map_fault(self, seen: Detection) -> str:
        """Why the map cannot say what lies ahead of the vehicle, if it cannot."""
        if self._road_map is None:
            return ""
        if not len(self._road_map.crosswalks):
            return NO_CROSSWALK
        if self._road_map.distance_from(np.array([seen.position]))[0] > NEAR:
            self.map_problem = self.map_problem or self._road_map.describe_distance(seen.position)
            return OFF_THE_MAP
        self.map_problem = None
        return JUMP if seen.has_jumped else ""

    def _with_context(
        self, sample: LeadSample, ego: Detection, lead: Detection, vehicles: Vehicles | None
    ) -> LeadSample:
        motion, listed = estimate_motion(self._mender.recent_path(lead)).select([-1]), {}
        if vehicles is not None:
            motion = motion.ahead_of(np.array([ego.facing]))
            listed = {"lead_headway": headway(motion, np.array([lead.height]), vehicles)}
        columns = lead_context(motion, self._road_map) | listed
        context = {name: column.item() for name, column in columns.items()}
        withheld = {c.name: context.pop(c.name) for c in MAP_CHANNELS if sample.reason}
        distance = context.get("crosswalk_distance", REACH)
        point = lead.position + distance * motion.direction.item()
        crosswalk = (point.real, point.imag, lead.height) if distance < REACH else None
        return sample._replace(context=context, crosswalk=crosswalk, withheld=withheld)


def _as_step(listed: list[Detection]) -> Vehicles:
    rows = map(attrgetter(*Vehicles._fields), listed)
    return Vehicles._make(np.array([column]) for column in zip(*rows, strict=True))


def _on_its_slope(ego: Detection, others: Vehicles) -> Vehicles:
    """Ego, with the height that its road would have beside each of the others."""
    _, _, slope = rotate(ego.source.orientation, (1.0, 0.0, 0.0))
    ahead = ((others.position - ego.position) * ego.facing.conjugate()).real
    return _as_step([ego])._replace(height=ego.height + slope * ahead)


def _mended_state(seen: Detection) -> State:
    position, orientation, (_, _, climb) = seen.source
    return State(position, orientation, (seen.velocity.real, seen.velocity.imag, climb))
