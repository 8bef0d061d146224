"""Finds where on a map the scenario can run: two lanes that lead straight to a crosswalk."""

import logging
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import carla
import numpy as np
from numpy.typing import NDArray

from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla.axes import attitude_from, to_vector, vector_from
from stl_predictor.scenario.carla.lane import Lane
from stl_predictor.scenario.carla.site_file import SiteChoice
from stl_predictor.scenario.world import Array

logger = logging.getLogger(__name__)

SPACING = 2.0
MOUTH = 1.1 * SPACING
"""A little more than the spacing, or a junction could begin exactly where the search stops."""

SHORTEST, ADEQUATE, LONGEST = 60.0, 100.0, 220.0
"""Lengths of approach: for the slowest drives, for town speeds, and for the fastest."""

RUN_OUT = 30.0
"""With no pedestrian, the lead gets about this far past the crosswalk."""

STRAIGHT = math.radians(20.0)
SIDE_BY_SIDE = (1.5, 6.0)
UPHILL = 0.01
NEAR_SPOT = 10.0

_NEEDS = (
    f"two lanes in one direction that run straight for {SHORTEST:g} m before the crosswalk "
    f"and {RUN_OUT:g} m after it"
)


class Site(NamedTuple):
    ego: Lane
    lead: Lane
    """The lane to ego's right."""

    @property
    def approach(self) -> float:
        return min(self.ego.approach, self.lead.approach)

    @property
    def climb(self) -> float:
        """The mean gradient of the last stretch before the crosswalk."""
        return float(self.ego.at(0.0)[0][2] - self.ego.at(-SHORTEST)[0][2]) / SHORTEST

    def __str__(self) -> str:
        """With the spot as a site file would give it."""
        spot = to_vector(self.ego.at(0.0)[0])
        return (
            f"crosswalk at [{spot.x:.1f}, {spot.y:.1f}, {spot.z:.1f}], "
            f"{self.approach:.0f} m of approach, gradient {self.climb:+.1%}"
        )


def find_site(town: carla.Map, choice: SiteChoice) -> Site:
    if choice.crosswalk is not None:
        return _site_near(town, carla.Location(*choice.crosswalk), choice)
    if site := _best(_crossings(town)):
        return site
    if site := _best(town.generate_waypoints(10 * SPACING)):
        logger.warning(
            "%s has no junction or crosswalk with a straight two-lane approach, "
            "so the pedestrian will cross the open road",
            town.name,
        )
        return site
    raise OptionError(f"{town.name} has nowhere with {_NEEDS}; name another map with --site")


def _site_near(town: carla.Map, spot: carla.Location, choice: SiteChoice) -> Site:
    nearest = town.get_waypoint(spot)
    if nearest is None or nearest.transform.location.distance(spot) > NEAR_SPOT:
        raise OptionError(f"{choice.path}: {town.name} has no road near {choice.crosswalk}")
    # Lanes have no neighbours inside a junction, so the crosswalk moves back to its mouth.
    back = _straight_on(nearest, "previous", RUN_OUT)
    waypoint = next((each for each in back if not each.is_junction), nearest)
    for ego in (waypoint, _alongside(waypoint, waypoint.get_left_lane())):
        if ego is not None and (site := _site_at(ego)):
            return site
    raise OptionError(f"{choice.path}: the spot {choice.crosswalk} in {town.name} needs {_NEEDS}")


def _best(waypoints: Iterable[carla.Waypoint]) -> Site | None:
    # CARLA lists waypoints in no fixed order, and a resumed collection must find the same site.
    ordered = sorted(waypoints, key=lambda each: (each.road_id, each.lane_id, each.s))
    return max(filter(None, map(_site_at, ordered)), key=_merit, default=None)


def _merit(site: Site) -> tuple[bool, bool, int, float]:
    return site.approach >= ADEQUATE, site.climb >= UPHILL, round(site.approach / 10), site.climb


def _crossings(town: carla.Map) -> list[carla.Waypoint]:
    """Waypoints at the mouth of a junction or on a crosswalk."""
    waypoints = [each for each in town.generate_waypoints(SPACING) if not each.is_junction]
    points = _points(waypoints)
    marked = np.zeros(len(waypoints), dtype=bool)
    for outline in _outlines(town.get_crosswalks()):
        marked |= _inside(outline, points)
    return [
        waypoint
        for waypoint, on_crosswalk in zip(waypoints, marked, strict=True)
        if on_crosswalk or any(each.is_junction for each in waypoint.next(MOUTH))
    ]


def _outlines(corners: Iterable[carla.Location]) -> Iterator[Array]:
    """CARLA gives all crosswalks in one list, each ending on its first corner again."""
    outline: list[Array] = []
    for corner in map(vector_from, corners):
        outline.append(corner)
        if len(outline) > 1 and np.allclose(corner, outline[0], rtol=0, atol=0.01):
            yield np.array(outline)
            outline = []


def _inside(outline: Array, points: Array) -> NDArray[np.bool_]:
    """A point inside a convex outline is on the same side of every edge."""
    edges, offsets = np.diff(outline, axis=0), points[:, None] - outline[:-1]
    sides = edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0]
    return np.abs(np.sign(sides).sum(axis=1)) == len(edges)


def _site_at(ego: carla.Waypoint) -> Site | None:
    lead = _alongside(ego, ego.get_right_lane())
    if lead is None:
        return None
    after = [_points(_straight_on(each, "next", RUN_OUT)) for each in (ego, lead)]
    if (len(after[1]) - 1) * SPACING < RUN_OUT:
        return None
    before = [_points(_straight_on(each, "previous", LONGEST)) for each in (ego, lead)]
    count = 0
    for left, right in zip(*before, strict=False):
        if not SIDE_BY_SIDE[0] <= math.dist(left, right) <= SIDE_BY_SIDE[1]:
            break
        count += 1
    if (count - 1) * SPACING < SHORTEST:
        return None
    return Site(
        *(
            Lane(np.vstack([back[:count][::-1], ahead[1:]]), crosswalk=count - 1)
            for back, ahead in zip(before, after, strict=True)
        )
    )


def _alongside(waypoint: carla.Waypoint, other: carla.Waypoint | None) -> carla.Waypoint | None:
    """The other lane, if cars drive on it in the same direction."""
    if other is None or other.lane_type != carla.LaneType.Driving:
        return None
    return other if other.lane_id * waypoint.lane_id > 0 else None


def _straight_on(start: carla.Waypoint, direction: str, length: float) -> list[carla.Waypoint]:
    """The longest way from `start`, up to `length`, that keeps its heading."""
    heading = _yaw(start)

    def turn(waypoint: carla.Waypoint) -> float:
        return abs(math.remainder(_yaw(waypoint) - heading, math.tau))

    # The ways through a junction all begin straight, so a fork cannot be judged where it is.
    longest, ways = [start], [[start]]
    while ways and (len(longest) - 1) * SPACING < length:
        way = ways.pop()
        longest = max(longest, way, key=len)
        onward = [each for each in getattr(way[-1], direction)(SPACING) if turn(each) <= STRAIGHT]
        ways += [[*way, each] for each in sorted(onward, key=turn, reverse=True)]
    return longest


def _yaw(waypoint: carla.Waypoint) -> float:
    return attitude_from(waypoint.transform.rotation)[2]


def _points(waypoints: list[carla.Waypoint]) -> Array:
    return np.array([vector_from(each.transform.location) for each in waypoints]).reshape(-1, 3)
