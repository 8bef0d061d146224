"""Mends what trackers get wrong, from the past alone: ids, classes, second boxes and jumps.

The lists of the node, those of a bag and the rows of a track table all pass through here.
"""

import cmath
import math
from collections import Counter, deque
from collections.abc import Hashable, Sequence
from itertools import count
from operator import attrgetter

import numpy as np

from stl_predictor.signals.scene.motion import MOVING, TURNING_SPAN, VehiclePath
from stl_predictor.signals.scene.road_users import Detection, Kind
from stl_predictor.signals.stamps import SECOND

SHARED_ID = "several objects share an id at one time, and are told apart by their places"
IMPOSSIBLE_SPEED = "an id moves at an impossible speed, which is not believed"
UNCLASSIFIED = "every object is unclassified, so none is known to be a vehicle"
JUMP = "all positions have jumped further than the velocities explain"
WRONG_VELOCITIES = (
    "the velocities do not follow the positions, and are worked out from them instead; "
    "check their unit and their axes"
)

# In metres and seconds.
_MEMORY = 2 * SECOND
"""How long a road user who is not seen is waited for."""
_VELOCITY_SPAN = 28 * SECOND // 100
"""A velocity is worked out over 0.3 s: less gives more noise, and more gives more lag."""
_LEAP, _HARDEST_BRAKING, _TOP_SPEED = 2.5, 10.0, 100.0
"""Nobody is this far from where they were heading, unless they have braked meanwhile."""
_SWING = 0.4
"""The middle of a long box can swing by this share of its length, as when a bus turns."""
_DOUBT = 5 * SECOND
"""How long the map is not trusted after a jump: about as long as a stop takes."""
_SAME_PLACE, _SAME_LEVEL = 1.0, 2.0
"""Two sightings on foot are of one person within this distance, and any two within this height."""
_SAME_LANE, _SAME_STRETCH, _NEAR = 1.6, 0.8, 8.0
"""Two boxes overlap within this offset aside, and this share of their length up to this much."""
_SHORTEST_CAR = 2.0
"""A shorter box of no class may be a pedestrian beside a car."""
_CONVICTION = 10
"""A class that a road user has long had outlasts this many lists that give another."""
_LEG, _BRISK = 5.0, 2 * SECOND
"""Noise never moves a box this far. Covered this quickly, it also shows a velocity's errors."""
_DISAGREEMENT, _FAULT, _MOST_VOTES = 0.3, 2, 20
"""A velocity is at fault if it misses by this share. Two faults, in votes, end the trust."""
_PARKED = 30 * SECOND
"""A vehicle that has stood for longer may have parked."""
_MAYBE_ON_FOOT = (Kind.PEDESTRIAN, Kind.UNKNOWN)


class _History:
    """What is remembered of one road user."""

    def __init__(self, first: Detection) -> None:
        self.recent = deque([first])
        self._last_moving: list[Detection] = []
        self.last = self._leg_start = first
        self._given_velocity = self._leg_velocity = first.velocity
        self._conviction = 0

    def explains(self, seen: Detection) -> bool:
        """Whether its velocity, as given or as its positions show it, leads there."""
        seconds = (seen.stamp - self.last.stamp) / SECOND
        moved = seen.position - self.last.position
        miss = moved - self._given_velocity * seconds
        if abs(miss) <= _LEAP:  # Nearly every sighting, so it is worth a shortcut.
            return True
        slack = max(_LEAP, _SWING * seen.length) + _HARDEST_BRAKING * seconds**2 / 2
        # How the box's front has moved beside its middle. SUMO turns a bus about its front.
        swing = (seen.facing - self.last.facing) * seen.length / 2
        misses = miss, miss + swing, moved - self.shown_velocity() * seconds
        return any(abs(each) <= slack for each in misses)

    def could_reach(self, seen: Detection) -> bool:
        """After one sighting, nothing has yet confirmed its velocity."""
        reach = _LEAP + _TOP_SPEED * (seen.stamp - self.last.stamp) / SECOND
        return len(self.recent) == 1 and abs(seen.position - self.last.position) <= reach

    def expected(self, stamp: int) -> complex:
        velocity = 0 if cmath.isnan(self.last.velocity) else self.last.velocity
        return self.last.position + velocity * (stamp - self.last.stamp) / SECOND

    def add(self, seen: Detection) -> None:
        last = self.last
        seen.number, seen.course, seen.has_jumped = last.number, last.course, last.has_jumped
        if seen.kind == last.kind:
            self._conviction += self._conviction < _CONVICTION and seen.kind != Kind.UNKNOWN
        elif seen.kind == Kind.UNKNOWN:
            seen.kind = last.kind
        elif self._conviction:
            seen.kind, self._conviction = last.kind, self._conviction - 1
        self.last, self._given_velocity = seen, seen.velocity
        self.recent.append(seen)
        while self.recent[1].stamp <= seen.stamp - TURNING_SPAN:
            oldest = self.recent.popleft()
            if abs(oldest.velocity) >= MOVING:
                self._last_moving = [oldest]

    def shown_velocity(self) -> complex:
        """As the positions show it. NaN while there is only one."""
        now = self.last
        for then in reversed(self.recent):
            if then.stamp <= now.stamp - _VELOCITY_SPAN:
                break
        return (now.position - then.position) * SECOND / (now.stamp - then.stamp or math.nan)

    def path(self) -> VehiclePath:
        samples = (s for s in (*self._last_moving, *self.recent) if not cmath.isnan(s.velocity))
        rows = [(s.stamp, s.position, s.velocity, s.facing) for s in samples]
        return VehiclePath._make(map(np.array, zip(*rows, strict=True)))

    def follow_leg(self) -> int:
        """Every few metres, sets the course and returns a vote against the given velocity."""
        seen, start = self.last, self._leg_start
        moved, elapsed = seen.position - start.position, seen.stamp - start.stamp
        if abs(moved) < _LEG:
            if elapsed > _PARKED:
                seen.course = 0j
            return 0
        seen.course = moved / abs(moved)
        foretold = (self._leg_velocity + self._given_velocity) / 2 * elapsed / SECOND
        self._leg_start, self._leg_velocity = seen, self._given_velocity
        if seen.kind != Kind.VEHICLE or elapsed > _BRISK:
            return 0
        # A twist in the wrong axes is still right on a road along x, so a fault weighs more.
        return _FAULT if abs(foretold - moved) > _DISAGREEMENT * abs(moved) else -1


class TrackMender:
    """Takes one list of detections after another, in the order of time, and mends them in place."""

    def __init__(self, timeout: int = 0) -> None:
        self.faults: dict[str, int] = {}
        """Those that deserve a warning, each with the stamp at which it last showed."""
        self._memory = max(timeout, _MEMORY)
        self._numbers = count()
        self._distrust = 0
        self._has_seen_a_class = False
        self.forget()

    def forget(self) -> None:
        """Starts another drive."""
        self._histories: dict[int, _History] = {}
        self._doubted_until = -math.inf

    def recent_path(self, seen: Detection) -> VehiclePath:
        """As much of a road user's track as `estimate_motion` needs for the newest sample."""
        return self._histories[seen.number].path()

    def mend(self, now: int, listed: Sequence[Detection]) -> list[Detection]:
        """Returns all but the second boxes, and first sightings that have no velocity."""
        oldest = now - self._memory
        self._histories = {n: h for n, h in self._histories.items() if h.last.stamp >= oldest}
        unseen = dict(self._histories)
        if strays := self._match_by_id(now, listed, unseen):
            self._match_by_place(strays, unseen)
            self._admit(now, [seen for seen in strays if seen.number < 0], unseen)
        for seen in listed:
            self._mend_velocity(now, self._histories[seen.number])
            # A stop is judged by the map, so a doubt outlasts it.
            if now < self._doubted_until or (seen.has_jumped and abs(seen.velocity) < MOVING):
                seen.has_jumped, self.faults[JUMP] = True, now
            else:
                seen.has_jumped = False
        self._forget_second_boxes(listed)
        if not self._has_seen_a_class:
            self._look_for_a_class(now, {seen.kind for seen in listed} - {Kind.EGO})
        return [s for s in listed if s.number in self._histories and not cmath.isnan(s.velocity)]

    def _look_for_a_class(self, now: int, kinds: set[int]) -> None:
        if kinds == {Kind.UNKNOWN}:
            self.faults[UNCLASSIFIED] = now
        elif kinds:
            self._has_seen_a_class = True
            self.faults.pop(UNCLASSIFIED, None)

    def _match_by_id(
        self, now: int, listed: Sequence[Detection], unseen: dict[int, _History]
    ) -> list[Detection]:
        """Returns those whose id is new, shared or not where it should be."""
        known, strays = _by_name(unseen), []
        if len({seen.name for seen in listed}) < len(listed):
            self.faults[SHARED_ID] = now
            uses = Counter(seen.name for seen in listed)
            known = {name: history for name, history in known.items() if uses[name] == 1}
        for seen in listed:
            history = known.get(seen.name)
            if history and history.explains(seen):
                unseen.pop(history.last.number).add(seen)
            else:
                strays.append(seen)
        return strays

    def _match_by_place(self, strays: list[Detection], unseen: dict[int, _History]) -> None:
        lasts = [history.last for history in unseen.values()]
        places = [history.expected(strays[0].stamp) for history in unseen.values()]
        distances = np.abs(np.subtract.outer([seen.position for seen in strays], places))
        is_near = distances < _NEAR
        for stray, slot in np.argwhere(is_near)[distances[is_near].argsort(kind="stable")].tolist():
            seen, last = strays[stray], lasts[slot]
            if seen.number < 0 and last.number in unseen and _is_one(last, places[slot], seen):
                unseen.pop(last.number).add(seen)
                # Of two tracks that have had one id, the later in this order is given it.
                self._histories[seen.number] = self._histories.pop(seen.number)

    def _admit(self, now: int, newcomers: list[Detection], unseen: dict[int, _History]) -> None:
        """Starts their tracks. One that brings a known id from elsewhere has leapt."""
        known, leaps = _by_name(unseen), []
        stayed = len(self._histories) - len(unseen)
        for seen in newcomers:
            history = known.pop(seen.name, None)
            if history and history.could_reach(seen):
                history.add(seen)
                continue
            seen.number = next(self._numbers)
            self._histories[seen.number] = _History(seen)
            if history:
                leaps.append((history.last, seen))
        if len(leaps) > max(stayed, 1) or any(seen.kind == Kind.EGO for _, seen in leaps):
            self._doubted_until = now + _DOUBT
            for before, seen in leaps:
                seen.course = before.course
        elif leaps:
            self.faults[IMPOSSIBLE_SPEED] = now

    def _mend_velocity(self, now: int, history: _History) -> None:
        if vote := history.follow_leg():
            self._distrust = max(-_MOST_VOTES, min(self._distrust + vote, _MOST_VOTES))
        seen, speed = history.last, abs(history.last.velocity)
        # Some trackers leave the velocity at 0 for all pedestrians.
        is_unset = speed == 0 and seen.kind in _MAYBE_ON_FOOT and len(history.recent) > 1
        if self._distrust > _FAULT:
            self.faults[WRONG_VELOCITIES] = now
        elif speed > _TOP_SPEED:
            self.faults[IMPOSSIBLE_SPEED] = now
        elif speed >= 0 and not is_unset:  # NaN, which is none at all, fails this too.
            return
        seen.velocity = history.shown_velocity()
        if abs(seen.velocity) > _TOP_SPEED:
            seen.velocity, self.faults[IMPOSSIBLE_SPEED] = complex(math.nan), now

    def _forget_second_boxes(self, listed: Sequence[Detection]) -> None:
        """With no track of its own, such a box carries on the first one's should that end."""
        vehicle = Kind.VEHICLE  # Looking up a member is slow.
        vehicles = sorted([s for s in listed if s.kind == vehicle], key=attrgetter("position.real"))
        for index, one in enumerate(vehicles, 1):
            for other in vehicles[index:]:
                if (offset := other.position - one.position).real > _NEAR:
                    break
                if abs(offset) < (one.length + other.length) / 2:
                    first, second = sorted([one, other], key=attrgetter("number"))
                    if _is_one(first, first.position, second):
                        self._histories.pop(second.number, None)


def _by_name(histories: dict[int, _History]) -> dict[Hashable, _History]:
    return {history.last.name: history for history in histories.values()}


def _is_one(known: Detection, place: complex, seen: Detection) -> bool:
    """Whether a road user who is at the place is the one that has been seen."""
    kinds, offset = {known.kind, seen.kind} - {Kind.UNKNOWN}, seen.position - place
    if len(kinds) > 1 or abs(seen.height - known.height) > _SAME_LEVEL:
        return False
    if Kind.VEHICLE not in kinds or (seen.kind == Kind.UNKNOWN and seen.length < _SHORTEST_CAR):
        return abs(offset) <= _SAME_PLACE
    if not (axis := known.facing or known.course):
        return abs(offset) <= _SAME_LANE
    offset, stretch = offset / axis, _SAME_STRETCH * (known.length + seen.length) / 2
    return abs(offset.imag) <= _SAME_LANE and abs(offset.real) <= stretch
