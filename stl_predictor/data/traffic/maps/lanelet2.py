"""The crosswalks and stop lines of a Lanelet2 map, in one file or a folder of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.data.traffic.maps.faults import MapFault, faults_of
from stl_predictor.data.traffic.maps.markings import (
    CROSSWALK,
    STOP_LINE,
    Markings,
    closed,
    distinct,
    letters,
)
from stl_predictor.data.traffic.maps.osm_file import Item, OsmFile
from stl_predictor.data.traffic.maps.projection import Node, metres
from stl_predictor.data.traffic.maps.xml_file import Progress
from stl_predictor.errors import DataError

_WAY_TYPES = {
    **dict.fromkeys(("pedestrian_marking", "zebra_marking", "zebra", "crosswalk"), "paint"),
    "crosswalk_polygon": "polygon",
    **dict.fromkeys(("stop_line", "stopline", "stop"), "stop_line"),
}
_STOP_SIGNS = ("stop_sign", "de206", "usr1-1")
_NOT_FOR_CARS = ("crosswalk", "walkway", "pedestrian_lane", "bicycle_lane", "stairs")
_OVERHANG = 1.0
"""In metres. A crosswalk's stripes may reach this far beyond its lanelet."""


def read_lanelet2(path: Path, with_roads: bool = False) -> Markings:
    found = Markings(str(path))
    ways: dict[str, list[list[Node]]] = defaultdict(list)
    edges: list[list[Node]] = []
    files = osm_files(path)
    progress = Progress(path, sum(file.stat().st_size for file in files if file.is_file()))
    for file in files:
        with faults_of(file):
            osm = OsmFile(file, progress)
            uses = [*_crosswalk_ways(osm), *_stopping_ways(osm), *_typed_ways(osm)]
            for use, name in uses:
                ways[use].append(osm.nodes_of(name))
            edges += _lane_edges(osm) if with_roads else []
            for kind, name in _unread(osm, {name for _, name in uses}):
                found.unread[kind].append(name)
    with faults_of(path):
        lines = _in_metres(ways, path, found.warnings)
        outlines = distinct(closed(np.vstack([a, b[::-1]])) for a, b in _bounds(lines["crosswalk"]))
        paint = distinct([*lines["paint"], *map(closed, lines["polygon"])])
        found.crosswalks = outlines + _outside(paint, outlines)
        lane_ends = [np.array([a[-1], b[-1]]) for a, b in _bounds(lines["stopping_lane"])]
        found.stop_lines = distinct(lines["stop_line"] + lane_ends)
        # On their own, so that asking for the roads cannot change the choice of projector.
        found.roads = _in_metres({"edges": edges}, path, warnings=[])["edges"]
    return found


def osm_files(path: Path) -> list[Path]:
    files = sorted(path.glob("[!.]*.[oO][sS][mM]")) if path.is_dir() else [path]
    if not files:
        raise DataError(f"{path}: is a folder with no .osm file")
    return files


def _crosswalk_ways(osm: OsmFile) -> Iterator[tuple[str, str]]:
    for name, relation in osm.relations.items():
        if not CROSSWALK.fullmatch(letters(relation.tags.get("subtype", ""))):
            continue
        bounds = relation.having("left", "right", "outer")
        if relation.tags.get("type") == "lanelet" and len(bounds) <= 2:
            for side in ("left", "right"):
                if not relation.having(side):
                    raise MapFault(f"crosswalk {name} has no {side} bound")
                yield "crosswalk", relation.having(side)[0]
        else:  # An area, or a lanelet whose bounds are drawn in pieces.
            yield from (("paint", way) for way in bounds)


def _stopping_ways(osm: OsmFile) -> Iterator[tuple[str, str]]:
    """A rule that stops cars does so at its `ref_line`, or else at the end of its lanelets."""
    rules = {name: rule for name, rule in osm.relations.items() if _stops_cars(rule, osm)}
    for lane in osm.relations.values():
        if lane.tags.get("type") != "lanelet" or lane.tags.get("subtype") in _NOT_FOR_CARS:
            continue
        own = [rules[rule] for rule in lane.having("regulatory_element") if rule in rules]
        lines = [way for item in (lane, *own) for way in item.having("ref_line", "stop_line")]
        yield from (("stop_line", way) for way in osm.whole(lines))
        sides = lane.having("left")[:1] + lane.having("right")[:1]
        if own and not lines and len(osm.whole(sides)) == 2:
            yield from (("stopping_lane", way) for way in sides)


def _stops_cars(rule: Item, osm: OsmFile) -> bool:
    if rule.tags.get("subtype") == "traffic_sign":
        signs = (osm.ways[way] for way in rule.having("refers") if way in osm.ways)
        return any(sign.tags.get("subtype") in _STOP_SIGNS for sign in signs)
    return rule.tags.get("subtype") in ("traffic_light", "all_way_stop")


def _typed_ways(osm: OsmFile) -> Iterator[tuple[str, str]]:
    for name, way in osm.ways.items():
        kind, subtype = way.tags.get("type", ""), way.tags.get("subtype", "")
        use = _WAY_TYPES.get(kind) or _WAY_TYPES.get(subtype)
        if use and kind != "traffic_sign":
            yield "polygon" if use == "paint" and way.tags.get("area") == "yes" else use, name


def _lane_edges(osm: OsmFile) -> list[list[Node]]:
    bounds = {way for lane in osm.relations.values() for way in lane.having("left", "right")}
    return [osm.nodes_of(way) for way in osm.whole(bounds)]


def _unread(osm: OsmFile, ways: set[str]) -> Iterator[tuple[str, str]]:
    """The kind and the id of what has the name of a marking, and no part in those that are read."""
    read = {"way": ways, "node": {node for way in ways for _, node in osm.ways[way].members}}
    parts = {name: {part for _, part in item.members} for name, item in osm.relations.items()}
    lanelets = {name for name in parts if not parts[name] or parts[name] & ways}
    rules = {name for name, rule in osm.relations.items() if lanelets & {*rule.having("refers")}}
    read["relation"] = lanelets | rules
    for element, items in osm.items.items():
        for name in items.keys() - read[element]:
            for key, value in items[name].tags.items():
                word = letters(value)
                if CROSSWALK.search(word) or STOP_LINE.search(word) or word == "crossing":
                    yield f"a {element} with {key}={value[:40]}", name


def _in_metres(
    ways: dict[str, list[list[Node]]], path: Path, warnings: list[str]
) -> dict[str, list[Floats]]:
    nodes = list(dict.fromkeys(node for some in ways.values() for way in some for node in way))
    places = dict(zip(nodes, metres(nodes, path, warnings), strict=True))
    lines = defaultdict(list)
    for use, some in ways.items():
        lines[use] = [np.reshape([places[node] for node in way], (-1, 2)) for way in some]
    return lines


def _bounds(sides: Sequence[Floats]) -> Iterator[tuple[Floats, Floats]]:
    """Each lanelet's left and right bound in its own direction, as a file may draw them in any."""
    for left, right in zip(sides[::2], sides[1::2], strict=True):
        if not len(left) or not len(right):
            raise MapFault("a lanelet has a bound with no nodes")
        if np.dot(left[-1] - left[0], right[-1] - right[0]) < 0:
            right = right[::-1]
        x, y = (np.vstack([right, left[::-1]]) - left[0]).T
        runs_backwards = x @ np.roll(y, -1) < y @ np.roll(x, -1)  # The outline turns clockwise.
        yield (left[::-1], right[::-1]) if runs_backwards else (left, right)


def _outside(lines: list[Floats], outlines: list[Floats]) -> list[Floats]:
    """Leaves out the lines that lie wholly on the outlined crosswalks, as their stripes do."""
    if not lines:
        return []
    samples = [np.vstack([line, (line[1:] + line[:-1]) / 2]) for line in lines]
    points = np.concatenate(samples)
    is_covered = np.zeros(len(points), dtype=bool)
    from_west = np.argsort(points[:, 0])
    xs = points[from_west, 0]
    for outline in outlines:
        low, high = outline.min(axis=0) - _OVERHANG, outline.max(axis=0) + _OVERHANG
        near = from_west[slice(*xs.searchsorted([low[0], high[0]]))]
        near = near[(low[1] <= points[near, 1]) & (points[near, 1] <= high[1])]
        is_covered[near] |= _covers(outline, points[near])
    parts = np.split(is_covered, np.cumsum([len(each) for each in samples[:-1]], dtype=int))
    return [line for line, part in zip(lines, parts, strict=True) if not part.all()]


def _covers(outline: Floats, points: Floats) -> Flags:
    corners = (outline - points[:, None]) @ [1, 1j]
    starts, sides = corners[:, :-1], np.diff(corners)
    winding = np.angle(corners[:, 1:] * starts.conj()).sum(axis=1)
    nearest = starts + sides * np.nan_to_num(-(starts / sides).real).clip(0, 1)
    return (np.abs(winding) > np.pi) | (np.abs(nearest).min(axis=1) <= _OVERHANG)
