"""Traffic that a user's own client would put on the stand-in: a stream of cars, and walkers."""

import itertools
import math
import random

from scenario.carla.actors import Actor, Walker
from scenario.carla.opendrive import LANE_WIDTH, Street

STREET = Street(length=260, junction=False, crosswalk=170, stop_line=60)
LANE = -1.5 * LANE_WIDTH
KERB, WALKING_SPEED, WALKING_SECONDS = -2 * LANE_WIDTH - 1, 1.3, 7.0


def pose(along, left, turn=0.0):
    x, y, z = STREET.point(along, left)
    return (x, -y, z), (0.0, -math.degrees(STREET.heading + turn), 0.0)


class AutopilotCar(Actor):
    """Keeps its lane, and slows for whatever is `room` metres ahead."""

    def __init__(self, blueprint, cruise_speed):
        super().__init__(blueprint, STREET, *pose(0.0, LANE))
        self.along, self.room, self.airborne = 0.0, math.inf, False
        self.speed = self.cruise_speed = cruise_speed

    def move(self, seconds):
        safe = min(self.cruise_speed, math.sqrt(2 * 2.5 * max(0.0, self.room)))
        self.speed = max(self.speed - 6 * seconds, min(self.speed + 2 * seconds, safe))
        self.along += self.speed * seconds
        return self.speed * math.cos(STREET.heading), -self.speed * math.sin(STREET.heading)


class TeleportedCar(AutopilotCar):
    """As in the traffic manager's hybrid mode: it moves, but has no velocity."""

    def step(self, seconds):
        super().step(seconds)
        self.velocity = [0.0, 0.0, 0.0]


class Traffic:
    """`crossings` gathers the times at which a walker stepped out."""

    def __init__(self, car=AutopilotCar, blueprints=("vehicle.audi.a2",)):
        self._car, self._blueprints = car, itertools.cycle(blueprints)
        self._random, self._ids = random.Random(0), itertools.count(1000)
        self._next_car = self._next_walker = None
        self.crossings = []

    def __call__(self, actors, now):
        if self._next_car is None:
            self._next_car, self._next_walker = now, now + 20
        if now >= self._next_car:
            speed = self._random.uniform(9, 11)
            actors[next(self._ids)] = self._car(next(self._blueprints), speed)
            self._next_car = now + self._random.uniform(3.5, 5)
        if now >= self._next_walker:
            actors[next(self._ids)] = _walker()
            self.crossings.append(now)
            self._next_walker = now + self._random.uniform(20, 30)
        is_crossing = bool(self.crossings) and now < self.crossings[-1] + WALKING_SECONDS
        ahead = math.inf
        for number, actor in list(actors.items()):
            if isinstance(actor, Walker) and not is_crossing:
                del actors[number]
            elif isinstance(actor, AutopilotCar):
                to_crosswalk = STREET.crosswalk - 5 - actor.along
                can_stop = to_crosswalk > actor.speed**2 / 12 - 1
                actor.room = ahead - actor.along - 8
                if is_crossing and can_stop:
                    actor.room = min(actor.room, to_crosswalk)
                ahead = actor.along
                if actor.along > STREET.length:
                    del actors[number]


def _walker():
    walker = Walker("walker.pedestrian.0004", STREET, *pose(STREET.crosswalk, KERB, math.pi / 2))
    across = (-math.sin(STREET.heading), -math.cos(STREET.heading), 0.0)
    walker.control, walker.airborne = (across, WALKING_SPEED, False), False
    return walker
