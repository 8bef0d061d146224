"""Finds the sites of a town, or the site at a spot that the user names."""

import json
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import DataError, OptionError
from stl_predictor.scenario.carla import lanes
from stl_predictor.scenario.carla.axes import vector_from
from stl_predictor.scenario.carla.lanes import SPACING, position_of
from stl_predictor.scenario.carla.plan import SiteChoice
from stl_predictor.scenario.carla.site import NEEDS, Site, site_at
from stl_predictor.scenario.carla.town import Town, read_town

logger = logging.getLogger(__name__)

MOUTH = 1.1 * SPACING
"""A little more than the spacing, or a junction could begin exactly where the search stops."""

ADEQUATE = 100.0
"""The length of approach that town speeds need."""

UPHILL = 0.01
OPEN_ROAD_STRIDE = 10

# In metres.
SAME_SITE, IN_LANE, STOREY = 5.0, 1.0, 3.0
NEAR_ROAD, FURTHEST_MOVE, UNMOVED = 10.0, 30.0, 2.0

_SECOND_BEST = "%s has no %s with a straight two-lane approach, so the pedestrian will cross %s"

Candidate = tuple[carla.Waypoint, Floats]
"""A waypoint, and the point near it where the crosswalk would be."""


def sites_for(town: Town, choice: SiteChoice) -> list[Site]:
    if choice.crosswalk is not None:
        return [_site_near(town, vector_from(carla.Location(*choice.crosswalk)), choice)]
    if sites := _find_sites(town):
        return sites
    raise OptionError(f"{town.name} has nowhere with {NEEDS}; name another map with --site")


def site_list(paths: Sequence[Path]) -> str:
    """A site file with every site of the OpenDRIVE files, which are named as their maps are."""
    entries, barren = [], []
    for path in paths:
        town = read_town(path)
        sites = _find_sites(town)
        if not sites:
            barren.append(str(path))
        for site in sites:
            paint = "marked" if town.is_marked(site) else "unmarked"
            entry = f"{{map: {json.dumps(town.name)}, crosswalk: {site.spot}}}"
            entries.append(f"- {entry}  # {paint}, {site.features}\n")
    if barren:
        problem = f"{', '.join(barren)}: nowhere has {NEEDS}"
        if not entries:
            raise DataError(problem)
        logger.warning("%s", problem)
    return "sites:\n" + "".join(entries)


def _find_sites(town: Town) -> list[Site]:
    """The sites on marked crosswalks, or else those at junctions, or else one on the open road.

    The best comes first.
    """
    waypoints = lanes.all_waypoints(town.roads)
    if sites := _sites_among(town, _on_crosswalks(town, waypoints)):
        return sites
    outside = [each for each in waypoints if not each.is_junction]
    mouths = [each for each in outside if any(ahead.is_junction for ahead in each.next(MOUTH))]
    if sites := _sites_among(town, ((each, position_of(each)) for each in mouths)):
        logger.warning(_SECOND_BEST, town.name, "marked crosswalk", "at a junction")
        return sites
    open_road = outside[::OPEN_ROAD_STRIDE]
    if sites := _sites_among(town, ((each, position_of(each)) for each in open_road)):
        logger.warning(_SECOND_BEST, town.name, "junction or crosswalk", "the open road")
    return sites[:1]


def _sites_among(town: Town, candidates: Iterable[Candidate]) -> list[Site]:
    sites: list[Site] = []
    for waypoint, crosswalk in candidates:
        if any(math.dist(crosswalk, site.lead.at(0.0)[0]) < SAME_SITE for site in sites):
            continue
        site = site_at(town.roads, waypoint, crosswalk)
        # A crosswalk may be skewed, or end at an island, so only the lead's lane tells where it is.
        if site is not None and abs(site.lead.locate(crosswalk)[1]) < IN_LANE:
            sites.append(site)
    return sorted(sites, key=_merit, reverse=True)


def _merit(site: Site) -> tuple[bool, bool, int, float]:
    return site.approach >= ADEQUATE, site.climb >= UPHILL, round(site.approach / 10), site.climb


def _on_crosswalks(town: Town, waypoints: Sequence[carla.Waypoint]) -> Iterator[Candidate]:
    """For each lane that passes over a crosswalk, the middle of the paint."""
    corners = np.array([vector_from(each) for each in town.roads.get_crosswalks()]).reshape(-1, 3)
    if not len(corners):
        return
    positions = lanes.positions_of(waypoints)
    headings = np.array([lanes.heading_of(each) for each in waypoints])
    forward = np.column_stack([np.cos(headings), np.sin(headings), np.zeros_like(headings)])
    distances = town.distances_to_paint(positions, forward)
    for i in np.flatnonzero(np.abs(distances) <= SPACING).tolist():
        # The road map is flat, and a flyover may pass above a crosswalk.
        offsets = corners - positions[i]
        if abs(offsets[np.hypot(*offsets[:, :2].T).argmin(), 2]) < STOREY:
            yield waypoints[i], positions[i] + distances[i] * forward[i]


def _site_near(town: Town, spot: Floats, choice: SiteChoice) -> Site:
    given = list(choice.crosswalk or ())
    waypoints = lanes.all_waypoints(town.roads)
    distances = np.linalg.norm(lanes.positions_of(waypoints) - spot, axis=1)
    if distances.min(initial=math.inf) > NEAR_ROAD:
        raise OptionError(f"{choice.path}: {town.name} has no road near {given}")
    near = [waypoints[i] for i in np.argsort(distances) if distances[i] <= FURTHEST_MOVE]
    at_spot = [(each, spot) for each in near if math.dist(position_of(each), spot) <= UNMOVED]
    for waypoint, crosswalk in (*at_spot, *((each, position_of(each)) for each in near)):
        if site := site_at(town.roads, waypoint, crosswalk):
            moved = min(math.dist(lane.at(0.0)[0][:2], spot[:2]) for lane in (site.ego, site.lead))
            if moved > UNMOVED:
                logger.warning(
                    f"{choice.path}: the spot {given} in {town.name} is moved {moved:.0f} m, "
                    f"to {site.spot}, because a site needs {NEEDS}"
                )
            return site
    raise OptionError(f"{choice.path}: the spot {given} in {town.name} needs {NEEDS}")
