"""One episode's actors on a CARLA server, as the scenario's World."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.carla import axes
from stl_predictor.scenario.carla.pilot import Pilot
from stl_predictor.scenario.carla.server import tidy
from stl_predictor.scenario.carla.site import Site
from stl_predictor.scenario.drive import FIRM_BRAKING, towards
from stl_predictor.scenario.script import CROSSING_WIDTH, Pedestrian, Script, Style
from stl_predictor.scenario.world import STEP, Car, Trajectory
from stl_predictor.signals.stamps import nanoseconds

CAR_DROP, WALKER_DROP = 0.4, 1.3
"""Spawn heights. An actor that touches the road is refused, and a walker's origin is its waist."""

NUDGE = 0.3
"""Each new attempt spawns this much higher, and the walker this much further from the wall."""

AT_REST, REST_STEPS = 0.05, 6
FIRST_STEP = 0.05
OFF_LANE = 1.5
RUN_UP_ACCELERATION, RUN_UP_HOLD = 2.5, 1.5
START_SPEED_ERROR, FULL_THROTTLE_SECONDS = 1.0, 1.0
PATIENCE = 60.0
"""Simulated seconds, from the spawn, after which an episode is given up."""

UP = np.array([0.0, 0.0, 1.0])


class SpoiltEpisodeError(Exception):
    """The episode did not go as scripted, and another attempt may."""


class TooSlowError(SpoiltEpisodeError):
    """A car cannot keep up with its script, as at the top of its gear."""

    def __init__(self, role: str, gear: int) -> None:
        super().__init__(f"the {role} strayed from its script: it is too slow in gear {gear}")
        self.role = role


class Venue(NamedTuple):
    """What all episodes in one town share."""

    world: carla.World
    blueprints: Mapping[str, carla.ActorBlueprint]
    tolerance: float
    """How far a car's acceleration may stray from its driver's wish, in m/s^2."""
    between_ticks: Callable[[], None]


def _ramp_seconds(script: Script) -> float:
    return max(script.ego.start_speed, script.lead.start_speed) / RUN_UP_ACCELERATION


def run_up(script: Script, style: Style) -> float:
    """The road that a car takes to get from rest to the script's first step."""
    return style.start_speed * (_ramp_seconds(script) / 2 + RUN_UP_HOLD)


class CarlaWorld:
    ego: Car
    lead: Car

    def __init__(self, venue: Venue, site: Site, script: Script, gears: Mapping[str, int]) -> None:
        self._venue, self._site, self._script = venue, site, script
        self._crosswalk = script.crosswalks[0]
        lanes = {"ego": site.ego, "lead": site.lead}
        self._pilots = {role: Pilot(lane, gears[role]) for role, lane in lanes.items()}
        self._actors: dict[str, carla.Actor] = {}
        self._states: dict[str, Trajectory] = {}
        self._recorded: list[tuple[float, Trajectory, Trajectory]] = []
        self._time, self._ticks = 0.0, 0
        self._stepped_out_from: Floats | None = None

    def set_up(self, attempt: int) -> None:
        """Spawns the actors, lets them land and brings the cars to speed. None of it is kept."""
        script, nudge = self._script, attempt * NUDGE
        self._venue.world.tick()  # The last episode's actors leave the world.
        for role, style, start in (("ego", script.ego, 0.0), ("lead", script.lead, script.gap)):
            place = start - run_up(script, style) - self._crosswalk.place
            position, forward = self._pilots[role].lane.at(place)
            self._spawn(role, position + UP * (CAR_DROP + nudge), forward)
            self._actors[role].apply_control(self._pilots[role].parked())
        if self._crosswalk.pedestrian:
            across = self._site.lead.across(0.0)
            position = self._site.kerb + across * nudge + UP * (WALKER_DROP + nudge)
            self._spawn("pedestrian", position, across)
        self._settle()
        while self.ego.place < 0:
            self._move(self._launch(script.ego, self.ego), self._launch(script.lead, self.lead))
        for role, car, style in (("ego", self.ego, script.ego), ("lead", self.lead, script.lead)):
            if car.speed < style.start_speed - START_SPEED_ERROR:
                raise TooSlowError(role, self._pilots[role].gear)
        self._record()

    def tear_down(self) -> None:
        if self._actors.keys() - self._states.keys():
            # The client destroys only actors that its snapshot shows alive, and that takes a tick.
            tidy("tick the server", self._venue.world.tick)
        while self._actors:
            role, actor = self._actors.popitem()
            tidy(f"remove the {role} from the server", actor.destroy)

    def advance(self, ego_acceleration: float, lead_acceleration: float) -> None:
        self._move(ego_acceleration, lead_acceleration)
        for role, pilot in self._pilots.items():
            if pilot.seconds_at_full_throttle > FULL_THROTTLE_SECONDS:
                raise TooSlowError(role, pilot.gear)
            if pilot.stray > self._venue.tolerance:
                raise SpoiltEpisodeError(
                    f"the {role} strayed from its script by {pilot.stray:.1f} m/s^2, "
                    f"and --tolerance is {self._venue.tolerance:g}"
                )
        if self.pedestrian_is_crossing() and self.lead.place > self._crosswalk.place:
            raise SpoiltEpisodeError("the lead did not stop for the pedestrian")
        self._record()

    def send(self, pedestrian: Pedestrian) -> None:
        across = axes.to_location(self._site.lead.across(0.0))
        self._actors["pedestrian"].apply_control(carla.WalkerControl(across, pedestrian.speed))
        self._stepped_out_from = self._states["pedestrian"].position

    def pedestrian_is_crossing(self) -> bool:
        if self._stepped_out_from is None:
            return False
        walked = math.dist(self._states["pedestrian"].position[:2], self._stepped_out_from[:2])
        return FIRST_STEP < walked < CROSSING_WIDTH

    def trace(self) -> tuple[int, Trajectory, Trajectory]:
        times, *cars = zip(*self._recorded, strict=True)
        ego, lead = (Trajectory(*np.moveaxis(np.array(states), 0, -1)) for states in cars)
        return nanoseconds(times[0]), ego, lead

    def _spawn(self, role: str, position: Floats, forward: Floats) -> None:
        pose = axes.to_transform(position, forward)
        try:
            self._actors[role] = self._venue.world.spawn_actor(self._venue.blueprints[role], pose)
        except RuntimeError as cause:
            raise SpoiltEpisodeError(f"the {role} could not be spawned: {cause}") from cause

    def _move(self, ego_acceleration: float, lead_acceleration: float) -> None:
        cars = ("ego", self.ego, ego_acceleration), ("lead", self.lead, lead_acceleration)
        for role, (place, speed), wish in cars:
            place -= self._crosswalk.place
            control = self._pilots[role].control(self._states[role], place, speed, wish)
            self._actors[role].apply_control(control)
        before = self._time
        self._tick()
        if not math.isclose(self._time - before, STEP, rel_tol=0.02):
            raise SpoiltEpisodeError(
                f"a step took {self._time - before:.3f} s and not {STEP} s; "
                "is another client, such as the ROS bridge, ticking the server?"
            )

    def _record(self) -> None:
        self._recorded.append((self._time, self._states["ego"], self._states["lead"]))

    def _settle(self) -> None:
        self._tick()
        steps_at_rest = 0
        while steps_at_rest < REST_STEPS:
            before = self._states
            self._tick()
            falls = (self._states[role].position[2] - before[role].position[2] for role in before)
            steps_at_rest = steps_at_rest + 1 if max(map(abs, falls)) < AT_REST * STEP else 0

    def _launch(self, style: Style, car: Car) -> float:
        acceleration = style.start_speed / _ramp_seconds(self._script)
        return towards(style.start_speed, car.speed, acceleration, FIRM_BRAKING)

    def _tick(self) -> None:
        self._venue.between_ticks()
        self._ticks += 1
        if self._ticks * STEP > PATIENCE:
            raise SpoiltEpisodeError(
                f"ego did not reach the crosswalk in {PATIENCE:g} s: an actor is stuck or falling"
            )
        self._venue.world.tick()
        snapshot = self._venue.world.get_snapshot()
        self._time = snapshot.timestamp.elapsed_seconds
        self._states = {}
        for role, actor in self._actors.items():
            if (found := snapshot.find(actor.id)) is None:
                raise SpoiltEpisodeError(f"the {role} vanished from the world")
            self._states[role] = axes.state_from(found)
        self.ego, self.lead = self._on_lane("ego"), self._on_lane("lead")

    def _on_lane(self, role: str) -> Car:
        lane, state = self._pilots[role].lane, self._states[role]
        place, left = lane.locate(state.position)
        if not abs(left) <= OFF_LANE:
            raise SpoiltEpisodeError(f"the {role} left its lane")
        return Car(self._crosswalk.place + place, float(state.velocity @ lane.at(place)[1]))
