"""Draws a town, and has netconvert build it: an uneven grid of streets with crosswalks."""

import itertools
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.scenario.script import Random
from stl_predictor.scenario.sumo.programs import element, run_program, write_xml

BLOCK_LENGTH = (110.0, 220.0)
UNEVENNESS = 18.0
"""How far a junction may be from its place in the grid, and a street's middle from straight."""

SPEED_LIMITS = (30 / 3.6, 40 / 3.6, 50 / 3.6, 50 / 3.6)
TWO_LANE_SHARE = 0.35
LANE_WIDTH, SIDEWALK_WIDTH = 3.5, 2.5

JUNCTION_SHARES = {
    "traffic_light": 0.45,
    "priority": 0.3,
    "priority_stop": 0.15,
    "allway_stop": 0.1,
}
LIGHT_CYCLE = (40, 70)
JUNCTION_ZEBRA_SHARE = 0.5
"""Of the streets that meet at a junction without lights. With lights, all have a crosswalk."""

BLOCK_ZEBRA_SHARE = 0.65
NEAREST_ZEBRA = 30.0
"""From a junction's middle. A queue at its lights then reaches over the zebra crossing."""


class _Junction(NamedTuple):
    name: str
    place: Floats
    control: str
    """SUMO's type of node, or "bend" at a corner of the town."""


class _Town:
    def __init__(self, random: Random) -> None:
        self._random = random
        self.nodes: list[Element] = []
        self.edges: list[Element] = []
        self.crossings: list[Element] = []

    def add_junction(self, place: Floats, is_corner: bool) -> _Junction:
        control = self._random.choice(list(JUNCTION_SHARES), p=list(JUNCTION_SHARES.values()))
        place = place + self._random.uniform(-UNEVENNESS, UNEVENNESS, 2)
        if is_corner:
            return _Junction(self._add_node(place, "priority"), place, "bend")
        return _Junction(self._add_node(place, control), place, control)

    def add_street(self, junctions: list[_Junction]) -> None:
        lanes = 2 if self._random.random() < TWO_LANE_SHARE else 1
        kind = {
            "numLanes": lanes,
            "width": LANE_WIDTH,
            "speed": self._random.choice(SPEED_LIMITS),
            "priority": lanes + self._random.integers(2),
            "sidewalkWidth": SIDEWALK_WIDTH,
        }
        for start, end in itertools.pairwise(junctions):
            middle = self._add_node(self._between(start.place, end.place), "priority")
            for junction in (start, end):
                both_ways = self._add_edges(junction.name, middle, kind)
                if self._has_crosswalk(junction):
                    self._add_crossing(junction.name, both_ways)
            if self._random.random() < BLOCK_ZEBRA_SHARE:
                self._add_crossing(middle, both_ways)

    def _between(self, start: Floats, end: Floats) -> Floats:
        length = float(np.linalg.norm(end - start))
        east, north = (end - start) / length
        along = self._random.uniform(NEAREST_ZEBRA, length - NEAREST_ZEBRA)
        from_junction = min(along, length - along)
        aside = self._random.uniform(-UNEVENNESS, UNEVENNESS) * from_junction / length
        return start + along * np.array([east, north]) + aside * np.array([-north, east])

    def _has_crosswalk(self, junction: _Junction) -> bool:
        if junction.control in ("traffic_light", "bend"):
            return junction.control == "traffic_light"
        return self._random.random() < JUNCTION_ZEBRA_SHARE

    def _add_node(self, place: Floats, control: str) -> str:
        name = f"n{len(self.nodes)}"
        x, y = place.round(2)
        self.nodes.append(element("node", {"id": name, "x": x, "y": y, "type": control}))
        return name

    def _add_edges(self, one: str, other: str, kind: dict[str, object]) -> list[str]:
        ways = {f"{one}-{other}": (one, other), f"{other}-{one}": (other, one)}
        for name, (start, end) in ways.items():
            self.edges.append(element("edge", {"id": name, "from": start, "to": end, **kind}))
        return list(ways)

    def _add_crossing(self, node: str, edges: list[str]) -> None:
        attributes = {"node": node, "edges": " ".join(edges), "priority": "true"}
        self.crossings.append(element("crossing", attributes))


def build_town(random: Random, folder: Path) -> Path:
    """Writes a SUMO network into the folder, and returns its path."""
    town = _Town(random)
    columns, rows = random.integers(3, 5), 3
    xs, ys = (np.cumsum(random.uniform(*BLOCK_LENGTH, count)) for count in (columns, rows))
    grid = [
        [town.add_junction(np.array([x, y]), x in xs[[0, -1]] and y in ys[[0, -1]]) for x in xs]
        for y in ys
    ]
    for street in [*grid, *zip(*grid, strict=True)]:
        town.add_street(list(street))
    network = folder / "town.net.xml"
    options = {
        "node-files": write_xml(folder / "town.nod.xml", "nodes", town.nodes),
        "edge-files": write_xml(folder / "town.edg.xml", "edges", town.edges),
        "connection-files": write_xml(folder / "town.con.xml", "connections", town.crossings),
        "no-turnarounds": True,
        "tls.cycle.time": random.integers(*LIGHT_CYCLE),
        "output-file": network,
    }
    run_program("netconvert", folder, options)
    return network
