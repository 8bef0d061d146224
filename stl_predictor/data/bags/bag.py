"""A rosbag of any kind, as a stream of messages. It is never written to."""

import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml
import zstandard
from rosbags.typesys.store import Typestore

from stl_predictor.data.bags.message_types import (
    UnknownTypeError,
    numeric_fields,
    typestore_for,
    without_sequence_number,
)
from stl_predictor.data.bags.storage.contents import Connection, Contents
from stl_predictor.data.bags.storage.formats import open_storage, plain_name
from stl_predictor.data.sources import METADATA, storage_files
from stl_predictor.errors import DataError, nearest
from stl_predictor.files import named_failures

_FLAG_TYPE = "std_msgs/msg/Bool"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Topic(NamedTuple):
    name: str
    message_type: str
    """As `package/msg/Name`, in ROS 1 bags too."""
    messages: int


class Bag:
    """`topics` go by their stored names. `warnings` are left to the caller to show.

    Bags whose metadata names one `group` share something, such as their traffic.
    """

    def __init__(
        self,
        path: Path,
        files: dict[Path, Contents],
        warnings: list[str],
        definitions: Sequence[Path],
        group: str = "",
    ) -> None:
        self.path, self.warnings, self.group = path, warnings, group
        self._files, self._definitions = files, tuple(definitions)
        self._connections: dict[str, list[Connection]] = {}
        for contents in files.values():
            for connection in contents.connections.values():
                self._connections.setdefault(connection.topic, []).append(connection)
        self.topics = {
            name: Topic(name, self._main(name).message_type, sum(c.messages for c in connections))
            for name, connections in sorted(self._connections.items())
        }
        used = [c for c in files.values() if any(x.messages for x in c.connections.values())]
        self.start = min((contents.start for contents in used), default=0)
        self.end = max((contents.end for contents in used), default=0)

    def find(self, name: str) -> Topic | None:
        """The topic, if it has messages. ROS 1 bags may lack the leading slash."""
        spellings = (name, "/" + name.lstrip("/"), name.lstrip("/"))
        found = (self.topics.get(spelling) for spelling in spellings)
        return next((topic for topic in found if topic and topic.messages), None)

    def require(self, name: str) -> Topic:
        if topic := self.find(name):
            return topic
        present = [topic.name for topic in self.topics.values() if topic.messages]
        if not present:
            raise DataError(f"{self.path}: the bag holds no messages")
        lack = "no messages on" if name in self.topics else "no topic"
        raise DataError(
            f"{self.path}: has {lack} {name}; the nearest are: {nearest(name, present)}"
        )

    def typestore(self, topic: str) -> Typestore:
        """The definitions of a topic's type and of the types inside it."""
        return self._typestore(self._main(topic))

    def has_header(self, topic: str) -> bool:
        fields = numeric_fields(self.typestore(topic), self.topics[topic].message_type)
        return "header.stamp.nanosec" in fields

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Gives (topic, receipt time in nanoseconds, decoded message), as they were received."""
        return self._stream(topics, self._decoder)

    def cdr_messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Like `messages`, but serialised as ROS 2 publishes them, also from a ROS 1 bag."""
        return self._stream(topics, self._cdr_converter)

    def receipts(self) -> Iterator[tuple[str, int, Any]]:
        """Like `messages` for every topic, but with each one's size, so that none is decoded."""
        return self._stream(self.topics, lambda _: len)

    def _main(self, topic: str) -> Connection:
        return max(self._connections[topic], key=lambda connection: connection.messages)

    def _typestore(self, connection: Connection) -> Typestore:
        kind, is_ros1 = connection.message_type, connection.encoding == "ros1"
        with named_failures(self.path, f"the definition of {kind} cannot be used"):
            try:
                return typestore_for(kind, connection.definition, self._definitions, is_ros1)
            except UnknownTypeError as cause:
                raise DataError(
                    f"{self.path}: {connection.topic} needs the type {cause.args[0]}, which the "
                    "bag does not define; give a folder with its .msg file as --definitions"
                ) from cause

    def _decoder(self, connection: Connection) -> Callable[[bytes], Any]:
        is_ros1, store = self._is_ros1(connection), self._typestore(connection)
        decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
        kind = connection.message_type
        if kind == _FLAG_TYPE:  # It has two values, so two messages need decoding.
            return functools.cache(lambda raw: decode(raw, kind))
        return lambda raw: decode(raw, kind)

    def _cdr_converter(self, connection: Connection) -> Callable[[bytes], bytes]:
        if not self._is_ros1(connection):
            return bytes
        store = without_sequence_number(self._typestore(connection))
        return lambda raw: bytes(store.ros1_to_cdr(raw, connection.message_type))

    def _is_ros1(self, connection: Connection) -> bool:
        topic, kind = connection.topic, self.topics[connection.topic].message_type
        if connection.message_type != kind:
            raise DataError(
                f"{self.path}: {topic} has two types, {kind} and {connection.message_type}"
            )
        if connection.encoding not in ("cdr", "ros1"):
            raise DataError(f"{self.path}: {topic} is stored as {connection.encoding}, not as CDR")
        return connection.encoding == "ros1"

    def _stream(
        self, topics: Collection[str], converter: Callable[[Connection], Callable[[bytes], Any]]
    ) -> Iterator[tuple[str, int, Any]]:
        for file, contents in self._files.items():
            wanted = {
                key: (connection.topic, converter(connection), connection.encoding == "cdr")
                for key, connection in contents.connections.items()
                if connection.topic in topics and connection.messages
            }
            if not wanted:  # rosbags would take this to mean every topic.
                continue
            with named_failures(file, "holds a damaged message"):
                for key, received, raw in contents.read(wanted):
                    topic, convert, is_cdr = wanted[key]
                    # CDR starts with a zero, so this needs no word from the metadata.
                    if is_cdr and raw[0] and raw.startswith(_ZSTD_MAGIC):
                        raw = zstandard.ZstdDecompressor().decompressobj().decompress(raw)
                    yield topic, received, convert(raw)


@contextmanager
def open_bag(path: Path, definitions: Sequence[Path] = ()) -> Iterator[Bag]:
    """Opens one of `find_bags`' paths. `definitions` are folders of .msg files.

    It goes by the storage files, as metadata.yaml may be missing or at odds with them.
    """
    with named_failures(path):
        paths = storage_files(path) if path.is_dir() else [path]
    if not paths:
        raise DataError(f"{path}: has no .db3 or .mcap file")
    present = {plain_name(file).name for file in paths}
    listed, group = _metadata(path)
    warnings = [f"its file {name} is missing" for name in listed if name not in present]
    with ExitStack() as stack:
        files, failures = {}, []
        for file in paths:
            try:
                files[file] = open_storage(file, stack)
            except DataError as failure:
                failures.append(failure)
        if not files:
            raise failures[0]
        warnings += [f"one of its files is left out: {failure}" for failure in failures]
        warnings += [
            f"{file.name} is cut short or damaged; the messages before that are read"
            for file, contents in files.items()
            if contents.damaged
        ]
        yield Bag(path, files, warnings, definitions, group)


def _metadata(folder: Path) -> tuple[list[str], str]:
    """The names of the files, and the group, as far as metadata.yaml gives them."""
    files, group = [], ""
    with suppress(OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        document = yaml.load((folder / METADATA).read_bytes(), _YAML_LOADER)
        about = document["rosbag2_bagfile_information"]
        files = [plain_name(Path(name)).name for name in about["relative_file_paths"]]
        group = about["custom_data"]["group"]
    return files, str(group) if isinstance(group, str | int) else ""
