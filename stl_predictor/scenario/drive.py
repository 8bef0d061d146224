"""Acts a script out in a world: two drivers ask for an acceleration once a step."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Flags, Indices
from stl_predictor.scenario.script import END_DISTANCE, Crosswalk, Script, Slowdown, Style
from stl_predictor.scenario.world import PERIOD, STEP, Car, Trajectory, World

RESPONSE_TIME = 0.8
"""The time in which a driver means to close a small difference in speed."""

FIRM_BRAKING, HARD_BRAKING, EMERGENCY_BRAKING = 2.5, 5.5, 8.0
STANDSTILL_GAP = 6.0
CLOSEST_GAP = 3.0
CATCH_UP_TIME = 5.0

STOPPED = 0.1
"""Below this speed a car has no time to the crosswalk."""


class Drive(NamedTuple):
    stamps: Indices
    ego: Trajectory
    lead: Trajectory
    crossing: Flags
    time_to_crosswalk: NDArray[np.float32]


def act_out(script: Script, world: World) -> Drive:
    ego_driver, lead_driver = _EgoDriver(script), _LeadDriver(script)
    pedestrians = _Pedestrians(script.crosswalks, world)
    egos, truth = [], []
    for step in itertools.count():
        time = step * STEP
        crossing, stop_at = pedestrians.update()
        egos.append(world.ego)
        truth.append(crossing)
        if _is_over(script, step, world.ego):
            break
        world.advance(
            ego_driver.acceleration(time, world.ego, world.lead),
            lead_driver.acceleration(time, world.lead, stop_at),
        )
    start, ego, lead = world.trace()
    stamps = start + PERIOD * np.arange(len(truth), dtype=np.int64)
    return Drive(stamps, ego, lead, np.array(truth), _time_to_crosswalk(script.crosswalks, egos))


def _is_over(script: Script, step: int, ego: Car) -> bool:
    if script.duration is None:
        return script.crosswalks[0].place - ego.place <= END_DISTANCE
    return step >= round(script.duration / STEP)


def _time_to_crosswalk(crosswalks: Sequence[Crosswalk], egos: Sequence[Car]) -> NDArray[np.float32]:
    place, speed = np.array(egos).T
    places = np.array([*(crosswalk.place for crosswalk in crosswalks), np.inf])
    distance = places[np.searchsorted(places, place)] - place
    seconds = np.where(speed < STOPPED, np.inf, distance / np.maximum(speed, STOPPED))
    return seconds.astype(np.float32)


class _Pedestrians:
    """Sends each pedestrian out as the lead comes near, and knows when its driver has noticed."""

    def __init__(self, crosswalks: Sequence[Crosswalk], world: World) -> None:
        self._world = world
        self._waiting = [(c.place, c.pedestrian) for c in reversed(crosswalks) if c.pedestrian]
        self._stop_at = self._reaction_time = 0.0
        self._in_view = -math.inf

    def update(self) -> tuple[bool, float | None]:
        """Returns whether somebody is crossing, and where the lead means to stop for them."""
        lead = self._world.lead
        if self._waiting:
            place, pedestrian = self._waiting[-1]
            if place - lead.place <= pedestrian.notice(lead.speed):
                self._waiting.pop()
                self._stop_at = place - pedestrian.margin
                self._reaction_time = pedestrian.reaction_time
                self._world.send(pedestrian)
        crossing = self._world.pedestrian_is_crossing()
        self._in_view = max(0.0, self._in_view + STEP) if crossing else -math.inf
        return crossing, self._stop_at if self._in_view >= self._reaction_time else None


def _swaying(style: Style, time: float) -> float:
    return style.sway * math.sin(math.tau * time / style.sway_period + style.sway_phase)


def towards(wanted: float, speed: float, acceleration: float, braking: float) -> float:
    return max(-braking, min(acceleration, (wanted - speed) / RESPONSE_TIME))


def _cruise(style: Style, time: float, speed: float) -> float:
    wanted = style.cruise_speed + _swaying(style, time)
    return towards(wanted, speed, style.acceleration, FIRM_BRAKING)


def _braking_to_stop(speed: float, room: float) -> float:
    return min(EMERGENCY_BRAKING, speed * speed / (2 * max(room, 0.05)))


class _LeadDriver:
    """Cruises, slows where the script says, and stops for pedestrians."""

    def __init__(self, script: Script) -> None:
        self._style = script.lead
        self._ahead = deque(sorted(script.slowdowns, key=lambda slowdown: slowdown.place))
        self._active: list[tuple[float, Slowdown]] = []

    def acceleration(self, time: float, car: Car, stop_at: float | None) -> float:
        while self._ahead and self._ahead[0].place <= car.place:
            slowdown = self._ahead.popleft()
            self._active.append((time + slowdown.seconds, slowdown))
        self._active = [(end, slowdown) for end, slowdown in self._active if time < end]
        wish = _cruise(self._style, time, car.speed)
        for _, slowdown in self._active:
            wish = min(wish, towards(slowdown.speed, car.speed, wish, slowdown.braking))
        if stop_at is not None:
            wish = min(wish, -_braking_to_stop(car.speed, stop_at - car.place))
        return wish


class _EgoDriver:
    """Never learns of a pedestrian. It sees the lead, and on a long drive does not pass it."""

    def __init__(self, script: Script) -> None:
        self._style = script.ego
        self._following = script.following
        delay = script.following.reaction_time if script.following else 0.0
        self._lead_speeds: deque[float] = deque(maxlen=2 + round(delay / STEP))

    def acceleration(self, time: float, car: Car, lead: Car) -> float:
        wish = _cruise(self._style, time, car.speed)
        if self._following is None:
            return wish
        self._lead_speeds.append(lead.speed)
        spare = lead.place - car.place - STANDSTILL_GAP - self._following.headway * car.speed
        sway = _swaying(self._style, time) * car.speed / self._style.cruise_speed
        wanted = self._lead_speeds[0] + spare / CATCH_UP_TIME + sway
        wish = towards(wanted, car.speed, wish, FIRM_BRAKING)
        needed = self._braking_to_stay_behind(car, lead)
        return min(wish, -min(needed, HARD_BRAKING)) if needed > FIRM_BRAKING else wish

    def _braking_to_stay_behind(self, car: Car, lead: Car) -> float:
        """Supposes that the lead goes on braking as it was last noticed to."""
        room = lead.place - car.place - CLOSEST_GAP
        needed = _braking_to_stop(max(0.0, car.speed - lead.speed), room)
        speeds = self._lead_speeds
        if len(speeds) > 1 and (braking := (speeds[0] - speeds[1]) / STEP) > 0:
            needed = max(needed, _braking_to_stop(car.speed, room + lead.speed**2 / (2 * braking)))
        return needed
