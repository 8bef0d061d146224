"""A site: two lanes that lead straight to a crosswalk, and a kerb for the pedestrian to wait on."""

from typing import NamedTuple

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.carla import lanes
from stl_predictor.scenario.carla.axes import to_location
from stl_predictor.scenario.carla.lanes import SPACING, Lane, straight_on
from stl_predictor.scenario.script import END_DISTANCE

SHORTEST, LONGEST = 60.0, 220.0
"""Lengths of approach: for the slowest drives, and for the fastest."""

RUN_OUT = 30.0
"""With no pedestrian, the lead gets about this far past the crosswalk."""

WIDEST_JUNCTION = 60.0
SIDE_BY_SIDE = (1.5, 6.0)

KERB_STRIDE, KERB_STRIDES = 0.25, 20
CLEARANCE_STRIDES = 4
"""The pedestrian waits at most 20 strides from the lead's line, and 4 clear of any driving lane."""

NEEDS = (
    f"two lanes in one direction that run straight for {SHORTEST:g} m before the crosswalk "
    f"and {RUN_OUT:g} m after it, with a kerb on their right"
)


class Site(NamedTuple):
    ego: Lane
    lead: Lane
    """The lane to ego's right, next to the kerb."""
    kerb: Floats
    """Where the pedestrian waits."""

    @property
    def approach(self) -> float:
        return min(self.ego.approach, self.lead.approach)

    @property
    def climb(self) -> float:
        """The mean gradient of the last stretch before the crosswalk."""
        return float(self.ego.at(0.0)[0][2] - self.ego.at(-SHORTEST)[0][2]) / SHORTEST

    @property
    def spot(self) -> str:
        """As a site file would give it."""
        spot = to_location(self.ego.at(0.0)[0])
        return str([round(each, 1) or 0.0 for each in (spot.x, spot.y, spot.z)])

    @property
    def features(self) -> str:
        return f"{self.approach:.0f} m of approach, gradient {self.climb:+.1%}"

    def __str__(self) -> str:
        return f"crosswalk at {self.spot}, {self.features}"


def site_at(roads: carla.Map, waypoint: carla.Waypoint, crosswalk: Floats) -> Site | None:
    """The site on the carriageway of a waypoint, with its crosswalk abreast of a point near by."""
    # Lanes have no neighbours inside a junction, so the two are picked where they enter it.
    way_in = straight_on(waypoint, "previous", WIDEST_JUNCTION if waypoint.is_junction else 0.0)
    entry = next((i for i, each in enumerate(way_in) if not each.is_junction), None)
    if entry is None:
        return None
    right = lanes.rightmost(way_in[entry])
    left = lanes.alongside(right, "left")
    if left is None:
        return None
    pair = _two_lanes(left, right, crosswalk, onward=(entry + 2) * SPACING + RUN_OUT)
    if pair is None:
        return None
    kerb = _kerb(roads, pair[1])
    return None if kerb is None else Site(*pair, kerb)


def _two_lanes(
    left: carla.Waypoint, right: carla.Waypoint, crosswalk: Floats, onward: float
) -> tuple[Lane, Lane] | None:
    """Ego's lane and the lead's, as far back as they run side by side."""
    lead_points = _line_through(right, onward)
    ego_points = _line_through(left, onward)
    if min(len(lead_points), len(ego_points)) < 2:
        return None
    lead = Lane(lead_points, crosswalk)
    if lead.run_out < RUN_OUT or lead.approach < SHORTEST:
        return None
    places, offsets = np.array([lead.locate(point) for point in ego_points]).T
    apart = (offsets < SIDE_BY_SIDE[0]) | (offsets > SIDE_BY_SIDE[1])
    # The drive ends before ego is at the crosswalk, so its lane may turn off there.
    start = places[apart & (places < -END_DISTANCE)].max(initial=-np.inf)
    beside = ~apart & (places > start) & (places <= SPACING)
    if beside.sum() < 2 or places[beside].max() < -END_DISTANCE:
        return None
    ego = Lane(ego_points[beside], lead.at(0.0)[0])
    return (ego, lead) if ego.approach >= SHORTEST else None


def _line_through(waypoint: carla.Waypoint, onward: float) -> Floats:
    before = straight_on(waypoint, "previous", LONGEST)
    return lanes.positions_of([*reversed(before), *straight_on(waypoint, "next", onward)[1:]])


def _kerb(roads: carla.Map, lead: Lane) -> Floats | None:
    """Turning lanes and slip roads can lie to the right of the rightmost lane."""
    position, clear_strides = lead.at(0.0)[0], 0
    for _ in range(KERB_STRIDES):
        position = position - KERB_STRIDE * lead.across(0.0)
        clear_strides = 0 if lanes.is_driven_on(roads, position) else clear_strides + 1
        if clear_strides == CLEARANCE_STRIDES:
            return position
    return None
