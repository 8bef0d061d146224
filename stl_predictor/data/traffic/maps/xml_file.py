"""XML maps, read a part at a time and with no entities."""

import logging
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from stl_predictor.data.traffic.maps.faults import MapFault, number
from stl_predictor.errors import DataError
from stl_predictor.files import decode, read_bytes

MAX_BYTES = 256_000_000

_CHUNK = 2**14
_PROGRESS_EVERY = 10_000_000
"""Characters, which take a second or two to read."""

logger = logging.getLogger(__name__)


class Progress:
    """Logs how much of a large map has been read. A node has no terminal for a bar."""

    def __init__(self, source: Path | str, total: int) -> None:
        self._source, self._total, self._done = source, total, 0

    def advance(self, characters: int) -> None:
        self._done += characters
        if self._done % _PROGRESS_EVERY < characters:
            logger.info("reading %s: %d%%", self._source, 100 * self._done // self._total)


def read_xml(path: Path) -> str:
    # Only names of streets and signs go beyond ASCII, so a code page does no harm.
    return decode(read_bytes(path, DataError, MAX_BYTES), errors="replace").lstrip()


def top_elements(text: str, root_tag: str, progress: Progress) -> Iterator[Element]:
    """The root's children. Each is let go after its turn, so that a city fits in memory."""
    if "<!DOCTYPE" in text:  # The only place where entities can be declared.
        raise MapFault("has a DOCTYPE, which no map needs and which could expand or fetch entities")
    builder = TreeBuilder()
    document = builder.start("document", {})  # It shows the tree while that is being built.
    parser = XMLParser(target=builder)
    try:
        for start in range(0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
            progress.advance(min(_CHUNK, len(text) - start))
            for root in document:
                yield from _taken(root, root_tag, slice(-1))  # The last may be unfinished.
        parser.close()
    except ParseError as cause:
        raise MapFault(f"is not valid XML: {cause}") from None
    yield from _taken(document[0], root_tag, slice(None))


def _taken(root: Element, root_tag: str, which: slice) -> list[Element]:
    namespace, _, tag = root.tag.rpartition("}")
    if tag != root_tag:
        raise MapFault(f"begins with <{tag[:40]}>, not with <{root_tag}>")
    children = root[which]
    del root[which]
    if namespace:
        for element in (each for child in children for each in child.iter()):
            element.tag = element.tag.rpartition("}")[2]
    return children


def attribute(element: Element, name: str, default: float | None = None) -> float:
    text = element.get(name)
    if not text and default is not None:
        return default
    return number(text, f"{name} of <{element.tag}>")
