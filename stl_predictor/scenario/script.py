"""Scripts: what is to happen in a drive, drawn from a seed before any world acts it out.

Units are SI. A place is a distance along the road from where ego starts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stl_predictor.errors import OptionError

END_DISTANCE = 8.0
"""A short drive ends when ego is this near the crosswalk, as in the paper."""

MOST_EPISODES = 100_000
TOP_SPEED = 14.0
CROSSING_WIDTH = 9.0
"""Two lanes, and a step to spare on each side."""

Random = np.random.Generator


class Seed(NamedTuple):
    """Names one drive of a collection. The drive does not depend on how many others there are."""

    collection: int
    drive: int

    def random(self, purpose: str) -> Random:
        """One stream a purpose, so that drawing more for one leaves the others as they were."""
        return np.random.default_rng([*purpose.encode(), self.drive, self.collection])

    def name(self, kind: str) -> str:
        return f"{kind}_seed{self.collection}_{self.drive:05d}"

    @property
    def crossing(self) -> bool:
        """Each pair of drives has one of each class, so a collection cut short is balanced too."""
        pair, position = divmod(self.drive, 2)
        return bool(Seed(self.collection, pair).random("class").integers(2) == position)


def seeds_of(seed: int, episodes: int) -> list[Seed]:
    if not 1 <= episodes <= MOST_EPISODES:
        raise OptionError(f"--episodes must be from 1 to {MOST_EPISODES}, not {episodes}")
    if not 0 <= seed < 2**64:
        raise OptionError(f"--seed must be from 0 to 2^64 - 1, not {seed}")
    return [Seed(seed, drive) for drive in range(episodes)]


def check_duration(duration: float, longest: float) -> None:
    if not 1 <= duration <= longest:
        raise OptionError(f"--duration must be from 1 to {longest:g} seconds, not {duration:g}")


@dataclass(frozen=True)
class Pedestrian:
    """A pedestrian, and how the lead's driver responds to this one."""

    speed: float
    reaction_time: float
    braking: float
    """The pedestrian steps out when the lead needs about this deceleration to stop."""
    margin: float
    """From the middle of the stopped lead to the crosswalk."""

    def notice(self, lead_speed: float) -> float:
        """How far from the crosswalk the lead is when the pedestrian steps out."""
        return self.margin + lead_speed * (self.reaction_time + lead_speed / (2 * self.braking))


@dataclass(frozen=True)
class Crosswalk:
    place: float
    pedestrian: Pedestrian | None


@dataclass(frozen=True)
class Slowdown:
    """From a place on, the lead keeps below a speed for a while, with no pedestrian involved."""

    place: float
    speed: float
    braking: float
    seconds: float


@dataclass(frozen=True)
class Style:
    """How one car is driven."""

    start_speed: float
    cruise_speed: float
    acceleration: float
    sway: float
    """Nobody holds a speed exactly: the amplitude by which it varies."""
    sway_period: float
    sway_phase: float


@dataclass(frozen=True)
class Following:
    """How ego stays behind the lead on a long drive."""

    headway: float
    reaction_time: float


@dataclass(frozen=True)
class Script:
    ego: Style
    lead: Style
    gap: float
    """How far ahead the lead starts."""
    crosswalks: tuple[Crosswalk, ...]
    slowdowns: tuple[Slowdown, ...]
    following: Following | None = None
    """None: ego keeps its own pace, as in the paper."""
    duration: float | None = None
    """None: the drive ends before its first crosswalk."""


def draw_style(random: Random, cruise_speed: float) -> Style:
    return Style(
        start_speed=cruise_speed * random.uniform(0.88, 1.02),
        cruise_speed=cruise_speed,
        acceleration=random.uniform(1.0, 2.0),
        sway=cruise_speed * random.uniform(0.005, 0.035),
        sway_period=random.uniform(6.0, 16.0),
        sway_phase=random.uniform(0.0, 2 * np.pi),
    )


def draw_pedestrian(random: Random) -> Pedestrian:
    return Pedestrian(
        speed=random.uniform(0.9, 1.6),
        reaction_time=random.uniform(0.5, 1.4),
        braking=random.uniform(1.6, 4.2),
        margin=random.uniform(4.0, 6.5),
    )


def draw_easing(random: Random, place: float, cruise_speed: float) -> Slowdown:
    return Slowdown(
        place,
        speed=cruise_speed * random.uniform(0.65, 0.92),
        braking=random.uniform(0.5, 2.2),
        seconds=random.uniform(1.0, 3.5),
    )


def short_script(seed: Seed, crossing: bool, top_speed: float = TOP_SPEED) -> Script:
    """The paper's scenario. Every draw is the same for both classes."""
    random = seed.random("script")
    speed = top_speed * random.uniform(0.57, 1.0)
    lead = draw_style(random, speed)
    ego = draw_style(random, speed * random.uniform(0.88, 1.02))
    gap = random.uniform(8.0, 14.0) + speed * random.uniform(0.0, 0.8)
    pedestrian = draw_pedestrian(random)
    earliest = gap + 1.5 * speed + pedestrian.notice(speed)
    place = max(earliest, END_DISTANCE + ego.cruise_speed * random.uniform(6.0, 9.7))
    easing = draw_easing(random, random.uniform(gap, place - END_DISTANCE), speed)
    return Script(
        ego,
        lead,
        gap,
        crosswalks=(Crosswalk(place, pedestrian if crossing else None),),
        slowdowns=(easing,) if random.random() < 0.45 else (),
    )
