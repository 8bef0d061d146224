"""XML maps, read a part at a time and with no entities."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from stl_predictor.data.traffic.maps.faults import MapFault, number
from stl_predictor.errors import DataError
from stl_predictor.files import decode, read_bytes

MAX_BYTES = 256_000_000

_CHUNK = 2**18


def read_xml(path: Path) -> str:
    # Only names of streets and signs go beyond ASCII, so a code page does no harm.
    return decode(read_bytes(path, DataError, MAX_BYTES), errors="replace").lstrip()


def top_elements(text: str, root_tag: str) -> Iterator[Element]:
    """The root's children. Each is let go after its turn, so that a city fits in memory."""
    if "<!DOCTYPE" in text:  # The only place where entities can be declared.
        raise MapFault("has a DOCTYPE, which no map needs and which could expand or fetch entities")
    open_elements: list[Element] = []
    for event, element in _events(text):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]  # Without its namespace.
            if not open_elements and element.tag != root_tag:
                raise MapFault(f"begins with <{element.tag[:40]}>, not with <{root_tag}>")
            open_elements.append(element)
            continue
        open_elements.pop()
        if len(open_elements) == 1:
            yield element
            open_elements[0].clear()


def _events(text: str) -> Iterator[Any]:
    parser: Any = XMLPullParser(["start", "end"])
    try:
        for start in range(0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
            yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except ParseError as cause:
        raise MapFault(f"is not valid XML: {cause}") from None


def attribute(element: Element, name: str, default: float | None = None) -> float:
    text = element.get(name)
    if text is None and default is not None:
        return default
    return number(text, f"{name} of <{element.tag}>")
