"""The nodes, ways and relations of one .osm file."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from stl_predictor.data.traffic.maps.faults import MapFault
from stl_predictor.data.traffic.maps.projection import Node
from stl_predictor.data.traffic.maps.xml_file import Progress, read_xml, top_elements

_KIND_KEYS = ("type", "subtype", "area", "regulation", "highway", "footway")


class Item(NamedTuple):
    tags: dict[str, str]
    """Those that say what it is, in lower case."""
    members: list[tuple[str, str]]
    """The role and the id of each. A way's nodes have no role."""

    def having(self, *roles: str) -> list[str]:
        return [name for role, name in self.members if role in roles]


class OsmFile:
    """Each kind of element has ids of its own."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self._nodes: dict[str, Node] = {}
        self.items: dict[str, dict[str, Item]] = {"node": {}, "way": {}, "relation": {}}
        self.ways, self.relations = self.items["way"], self.items["relation"]
        for element in top_elements(read_xml(path), "osm", progress):
            if element.get("action") == "delete":  # JOSM keeps what its user has deleted.
                continue
            name = element.get("id", "")
            tags = {tag.get("k"): tag.get("v", "") for tag in element.findall("tag")}
            kind = {key: tags[key].strip().lower() for key in _KIND_KEYS if key in tags}
            if element.tag == "node":
                lat, lon = element.get("lat"), element.get("lon")
                self._nodes[name] = Node(name, lat, lon, tags.get("local_x"), tags.get("local_y"))
            if element.tag in self.items and (kind or element.tag != "node"):
                members = [(m.get("role", ""), m.attrib["ref"]) for m in element if m.get("ref")]
                self.items[element.tag][name] = Item(kind, members)

    def nodes_of(self, way: str) -> list[Node]:
        if way not in self.ways:
            raise MapFault(f"a crosswalk or a stop line needs way {way}, which is missing")
        try:
            return [self._nodes[name] for _, name in self.ways[way].members]
        except KeyError as node:
            raise MapFault(
                f"way {way} runs through node {node.args[0]}, which is missing"
            ) from None

    def whole(self, ways: Iterable[str]) -> list[str]:
        """Those that lack no node, as one cut from a larger map may."""
        return [
            way
            for way in ways
            if way in self.ways and all(name in self._nodes for _, name in self.ways[way].members)
        ]
