"""A CARLA town: its lanes as CARLA knows them, and its crosswalks and stop lines as a RoadMap."""

from pathlib import Path
from typing import NamedTuple

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.opendrive import parse_opendrive
from stl_predictor.errors import DataError
from stl_predictor.files import read_text
from stl_predictor.scenario.carla.lanes import all_waypoints
from stl_predictor.scenario.carla.site import Site
from stl_predictor.signals.scene.road_map import RoadMap

PAINT_REACH = 5.0
"""In metres. Edges within this distance of a point belong to one crosswalk."""

SCRIPTED_DEPTH = 3.0
"""In metres along the road, of a crosswalk that only the script has."""


class Town(NamedTuple):
    name: str
    roads: carla.Map
    road_map: RoadMap

    def distances_to_paint(self, positions: Floats, forward: Floats) -> Floats:
        """How far ahead of each position the middle of a crosswalk is. NaN where none is near."""
        total, count = np.zeros(len(positions)), np.zeros(len(positions))
        (x, y), (dx, dy) = positions.T[:2], forward.T[:2]
        with np.errstate(divide="ignore", invalid="ignore"):
            for x1, y1, x2, y2 in self.road_map.crosswalks:
                skew = dx * (y2 - y1) - dy * (x2 - x1)
                distance = ((x1 - x) * (y2 - y1) - (y1 - y) * (x2 - x1)) / skew
                along_edge = ((x1 - x) * dy - (y1 - y) * dx) / skew
                meets = (along_edge >= 0) & (along_edge < 1) & (np.abs(distance) <= PAINT_REACH)
                total[meets] += distance[meets]
                count += meets
            return total / count

    def is_marked(self, site: Site) -> bool:
        position, forward = site.lead.at(0.0)
        [distance] = self.distances_to_paint(position[None], forward[None])
        return bool(abs(distance) <= SCRIPTED_DEPTH / 2)

    def road_map_for(self, site: Site) -> RoadMap:
        """With a crosswalk at the site, where the town has none."""
        if self.is_marked(site):
            return self.road_map
        middle, forward = site.lead.at(0.0)
        far_side = site.ego.at(0.0)[0] + middle - site.kerb
        shifts = (-forward * SCRIPTED_DEPTH / 2, forward * SCRIPTED_DEPTH / 2)
        edges = [[*(site.kerb + shift)[:2], *(far_side + shift)[:2]] for shift in shifts]
        return RoadMap(np.vstack([self.road_map.crosswalks, edges]), self.road_map.stop_lines)


def read_town(path: Path) -> Town:
    text = read_text(path, DataError)
    # The package's reader comes first, because CARLA's can crash on what is not OpenDRIVE.
    road_map = parse_opendrive(text, str(path))
    try:
        roads = carla.Map(path.stem, text)
        all_waypoints(roads)  # CARLA finds some faults only when it walks the lanes.
    except (RuntimeError, ValueError, IndexError) as cause:
        raise DataError(f"{path}: CARLA cannot read its roads: {cause}") from cause
    return Town(path.stem, roads, road_map)


def town_of(world: carla.World) -> Town:
    roads = world.get_map()
    # In 0.9.15, CARLA's own `get_crosswalks` puts some outlines metres from the paint.
    return Town(roads.name, roads, parse_opendrive(roads.to_opendrive(), roads.name))
