"""The crosswalks and stop lines of a Lanelet2 map, of Autoware's kind or INTERACTION's."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of
from stl_predictor.data.traffic.maps.polylines import closed, segments
from stl_predictor.data.traffic.maps.projection import Node, metres
from stl_predictor.data.traffic.maps.xml_file import read_xml, top_elements
from stl_predictor.signals.scene.road_map import RoadMap

_MARKINGS = ("pedestrian_marking", "zebra_marking")


class _Way(NamedTuple):
    type: str
    nodes: list[str]


def read_lanelet2(path: Path) -> RoadMap:
    with faults_of(path):
        return _road_map(path)


def _road_map(path: Path) -> RoadMap:
    nodes: dict[str, Node] = {}
    ways: dict[str, _Way] = {}
    crosswalk_bounds: list[list[str]] = []
    for element in top_elements(read_xml(path), "osm"):
        if element.get("action") == "delete":  # JOSM keeps what its user has deleted.
            continue
        name = element.get("id", "")
        tags = {tag.get("k"): tag.get("v", "") for tag in element.findall("tag")}
        if element.tag == "node":
            lat, lon = element.get("lat"), element.get("lon")
            nodes[name] = Node(name, lat, lon, tags.get("local_x"), tags.get("local_y"))
        elif element.tag == "way":
            members = [node.get("ref", "") for node in element.findall("nd")]
            ways[name] = _Way(tags.get("type", ""), members)
        elif tags.get("type") == "lanelet" and tags.get("subtype") == "crosswalk":
            crosswalk_bounds.append([_bound(element, "left"), _bound(element, "right")])

    wanted = [name for name, way in ways.items() if way.type in ("stop_line", *_MARKINGS)]
    wanted += [name for bounds in crosswalk_bounds for name in bounds]
    lines = _lines(path, wanted, ways, nodes)
    stop_lines = [line for name, line in lines.items() if ways[name].type == "stop_line"]
    # Where crosswalks are lanelets, the markings are only their stripes.
    crosswalks = [_outline(lines[left], lines[right]) for left, right in crosswalk_bounds] or [
        line for name, line in lines.items() if ways[name].type in _MARKINGS
    ]
    return RoadMap(segments(crosswalks), segments(stop_lines))


def _bound(lanelet: Element, side: str) -> str:
    for member in lanelet.findall("member"):
        if member.get("role") == side:
            return member.get("ref", "")
    raise MapFault(f"crosswalk {lanelet.get('id')} has no {side} bound")


def _lines(
    path: Path, names: list[str], ways: dict[str, _Way], nodes: dict[str, Node]
) -> dict[str, Floats]:
    used = list(dict.fromkeys(_nodes_of(names, ways, nodes)))
    places = dict(zip((node.name for node in used), metres(used, path), strict=True))
    return {
        name: np.reshape([places[node] for node in ways[name].nodes], (-1, 2)) for name in names
    }


def _nodes_of(names: list[str], ways: dict[str, _Way], nodes: dict[str, Node]) -> Iterator[Node]:
    for name in dict.fromkeys(names):
        if name not in ways:
            raise MapFault(f"a crosswalk is bounded by way {name}, which is missing")
        for node in ways[name].nodes:
            if node not in nodes:
                raise MapFault(f"way {name} runs through node {node}, which is missing")
            yield nodes[node]


def _outline(left: Floats, right: Floats) -> Floats:
    """A file may draw the two bounds in the same direction or in opposite ones."""
    if not len(left) or not len(right):
        raise MapFault("a crosswalk has a bound with no nodes")
    if np.dot(left[-1] - left[0], right[-1] - right[0]) > 0:
        right = right[::-1]
    return closed(np.concatenate([left, right]))
