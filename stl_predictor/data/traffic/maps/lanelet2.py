"""The crosswalks and stop lines of a Lanelet2 map."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from stl_predictor.signals.scene.road_map import RoadMap


def read_lanelet2(path: Path) -> RoadMap:
    from pyproj import Proj

    root, utm = ElementTree.parse(path).getroot(), Proj(proj="utm", zone=31, ellps="WGS84")
    places = {
        node.get("id"): np.subtract(
            utm(float(node.attrib["lon"]), float(node.attrib["lat"])), utm(0, 0)
        )
        for node in root.iter("node")
    }
    segments: dict[str | None, list[list[float]]] = {"pedestrian_marking": [], "stop_line": []}
    for way in root.iter("way"):
        kind = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}.get("type")
        if kind in segments:
            points = np.array([places[node.get("ref")] for node in way.iter("nd")])
            segments[kind] += np.hstack([points[:-1], points[1:]]).tolist()
    return RoadMap(*(np.reshape(found, (-1, 4)) for found in segments.values()))
