"""Long drives: a route through a town, drawn one stretch after another."""

import math
from dataclasses import replace

from stl_predictor.scenario.kinematic.road import Knot, Road
from stl_predictor.scenario.script import (
    TOP_SPEED,
    Crosswalk,
    Following,
    Random,
    Script,
    Seed,
    Slowdown,
    draw_easing,
    draw_pedestrian,
    draw_style,
)

PEDESTRIAN_SHARE = 0.4
CAUTION_SHARE = 0.3
"""Of crosswalks: the lead eases off on the approach, whether or not anybody is there."""

CORNERING = 1.8
"""The sideways acceleration that the lead accepts in a bend."""

TRANSITION = 25.0
"""The length over which a bend begins or ends."""

STEEPEST = 0.09
LOOKAHEAD = 200.0


class _Route:
    def __init__(self, random: Random, speed: float) -> None:
        self._random, self._speed = random, speed
        self.knots = [Knot(0.0, 0.0, 0.0)]
        self.crosswalks: list[Crosswalk] = []
        self.slowdowns: list[Slowdown] = []

    @property
    def end(self) -> float:
        return self.knots[-1].place

    def add_block(self) -> None:
        """A few stretches and then a crosswalk."""
        stretches = (self._open, self._bend, self._easing, self._zone, self._obstacle, self._queue)
        shares = (0.3, 0.25, 0.2, 0.09, 0.09, 0.07)
        for choice in self._random.choice(len(stretches), self._random.integers(1, 4), p=shares):
            stretches[choice]()
        self._crosswalk()

    def _extend(self, length: float, curvature: float = 0.0) -> None:
        change = self._random.normal(0.0, 0.04) * min(1.0, length / 100)
        slope = max(-STEEPEST, min(STEEPEST, 0.8 * self.knots[-1].slope + change))
        self.knots.append(Knot(self.end + length, curvature, slope))

    def _slow_to(self, speed: float, braking: float, hold: float) -> None:
        seconds = (self._speed - speed) / braking + hold
        self.slowdowns.append(Slowdown(self.end, speed, braking, seconds))

    def _open(self) -> None:
        self._extend(self._random.uniform(60.0, 200.0))

    def _bend(self) -> None:
        uniform = self._random.uniform
        radius = uniform(40.0, 200.0)
        arc = radius * uniform(0.2, 1.1)
        speed = math.sqrt(CORNERING * radius)
        if speed < self._speed:
            self._slow_to(speed, uniform(0.8, 1.8), hold=(TRANSITION + arc) / speed)
        curvature = math.copysign(1 / radius, uniform(-1.0, 1.0))
        self._extend(TRANSITION)
        self._extend(TRANSITION, curvature)
        self._extend(arc, curvature)
        self._extend(TRANSITION)

    def _easing(self) -> None:
        self.slowdowns.append(draw_easing(self._random, self.end, self._speed))
        self._open()

    def _zone(self) -> None:
        """A lower speed limit."""
        uniform = self._random.uniform
        speed, length = self._speed * uniform(0.6, 0.85), uniform(100.0, 300.0)
        self._slow_to(speed, uniform(0.6, 1.5), hold=length / speed)
        self._extend(length)

    def _obstacle(self) -> None:
        """A car that turns off, a cyclist or a speed bump: real braking, but no stop."""
        uniform = self._random.uniform
        self._slow_to(self._speed * uniform(0.3, 0.65), uniform(1.2, 3.2), hold=uniform(0.0, 2.0))
        self._open()

    def _queue(self) -> None:
        """Stop-and-go traffic. A queue is seen from afar, so the braking is mostly gentle."""
        uniform = self._random.uniform
        self._slow_to(0.0, uniform(1.0, 2.4), hold=uniform(2.0, 8.0))
        self._extend(self._speed**2 / (2 * self.slowdowns[-1].braking))
        for _ in range(self._random.integers(1, 4)):
            self._extend(uniform(8.0, 25.0))
            self.slowdowns.append(Slowdown(self.end, 0.0, uniform(1.0, 2.0), uniform(4.0, 10.0)))
            self._extend(uniform(10.0, 20.0))

    def _crosswalk(self) -> None:
        random = self._random
        self._extend(random.uniform(70.0, 140.0))
        pedestrian = draw_pedestrian(random) if random.random() < PEDESTRIAN_SHARE else None
        self.crosswalks.append(Crosswalk(self.end, pedestrian))
        if random.random() < CAUTION_SHARE:
            approach = self.end - random.uniform(20.0, 60.0)
            self.slowdowns.append(draw_easing(random, approach, self._speed))
        self._extend(random.uniform(20.0, 60.0))


def long_drive(seed: Seed, duration: float) -> tuple[Script, Road]:
    """A longer duration continues the same drive."""
    random = seed.random("route")
    speed = TOP_SPEED * random.uniform(0.65, 1.0)
    lead = draw_style(random, speed)
    # Ego would go faster than the lead if it could, which is what keeps the lead in range.
    ego = replace(draw_style(random, speed), cruise_speed=1.15 * speed)
    following = Following(headway=random.uniform(0.9, 1.6), reaction_time=random.uniform(1.0, 1.8))
    gap = random.uniform(12.0, 24.0)
    heading = random.uniform(-math.pi, math.pi)
    route = _Route(random, speed)
    while not route.crosswalks or route.crosswalks[-1].place < 1.1 * speed * duration + LOOKAHEAD:
        route.add_block()
    script = Script(
        ego, lead, gap, tuple(route.crosswalks), tuple(route.slowdowns), following, duration
    )
    return script, Road(route.knots, heading)
