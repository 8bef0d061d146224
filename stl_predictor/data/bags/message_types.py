"""Message types: where their definitions come from, and which of their fields are numbers."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from stl_predictor.errors import DataError, nearest
from stl_predictor.files import read_text
from stl_predictor.signals.field_paths import parts_of

_IDL_SEPARATOR = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)
_HEADER = "std_msgs/msg/Header"
_TEXT = ("string", "wstring")
_DEEPEST_FIELD = 12

_UNITS = {
    ("geometry_msgs/msg/Pose", "position"): "m",
    ("geometry_msgs/msg/PointStamped", "point"): "m",
    ("geometry_msgs/msg/Transform", "translation"): "m",
    ("geometry_msgs/msg/Twist", "linear"): "m/s",
    ("geometry_msgs/msg/Twist", "angular"): "rad/s",
    ("geometry_msgs/msg/Accel", "linear"): "m/s^2",
    ("geometry_msgs/msg/Accel", "angular"): "rad/s^2",
    ("geometry_msgs/msg/Wrench", "force"): "N",
    ("geometry_msgs/msg/Wrench", "torque"): "N m",
    ("sensor_msgs/msg/Imu", "linear_acceleration"): "m/s^2",
    ("sensor_msgs/msg/Imu", "angular_velocity"): "rad/s",
    ("sensor_msgs/msg/LaserScan", "ranges"): "m",
    ("sensor_msgs/msg/NavSatFix", "altitude"): "m",
    ("sensor_msgs/msg/NavSatFix", "latitude"): "deg",
    ("sensor_msgs/msg/NavSatFix", "longitude"): "deg",
    ("sensor_msgs/msg/Range", "range"): "m",
}


class UnknownTypeError(LookupError):
    """No definition of the type that it names was found."""


@functools.lru_cache(maxsize=256)
def typestore_for(
    message_type: str, definition: str, folders: tuple[Path, ...], ros1: bool = False
) -> Typestore:
    """The bag's own definition comes first, then the user's folders, then the standard types.

    Parsing takes longer than reading a short bag, hence the cache.
    """
    known = _parse(message_type, definition) if definition.strip() else {}
    needed, pending = {}, [message_type]
    while pending:
        name = pending.pop()
        if name not in needed:
            needed[name] = known.get(name) or _look_up(name, folders, ros1)
            for _, kind in needed[name][1]:
                node, detail = _element(kind)
                if node == Nodetype.NAME:
                    pending.append(detail)
    store = get_typestore(Stores.EMPTY)
    store.register({name: needed[name] for name in needed.keys() - store.fielddefs.keys()})
    return store


@functools.lru_cache(maxsize=256)
def without_sequence_number(store: Typestore) -> Typestore:
    """ROS 1 types as rosbags needs them to convert to CDR: it skips a header's `seq` by itself."""
    converted = get_typestore(Stores.EMPTY)
    header = {_HEADER: _look_up(_HEADER, ())}
    converted.register(store.fielddefs | header)
    return converted


def _parse(message_type: str, definition: str) -> dict[str, Any]:
    parts = _IDL_SEPARATOR.split(definition)
    if len(parts) == 1 and not re.search(r"^\s*module\s+\w+\s*\{", definition, re.MULTILINE):
        return get_types_from_msg(definition, message_type)
    return {k: v for part in parts if part.strip() for k, v in get_types_from_idl(part).items()}


def _look_up(name: str, folders: tuple[Path, ...], ros1: bool = False) -> Any:
    if ros1 and (found := get_typestore(Stores.ROS1_NOETIC).fielddefs.get(name)):
        return found  # Before the user's folders, which may hold ROS 2's Header, without `seq`.
    if re.fullmatch(r"\w+/msg/\w+", name):
        for folder in folders:
            for file in sorted([*folder.parent.glob(f"{name}.msg"), *folder.rglob(f"{name}.msg")]):
                return get_types_from_msg(read_text(file, DataError), name)[name]
    # Humble is the last distribution whose bags have no definitions.
    for store in (Stores.ROS2_HUMBLE, Stores.LATEST):
        if found := get_typestore(store).fielddefs.get(name):
            return found
    raise UnknownTypeError(name)


def _element(kind: Any) -> Any:
    return kind[1][0] if kind[0] in (Nodetype.ARRAY, Nodetype.SEQUENCE) else kind


def numeric_fields(store: Typestore, message_type: str, depth: int = 0) -> Iterator[str]:
    """The path of every number in a type. A list is shown by its first entry."""
    for name, kind in store.fielddefs[message_type][1]:
        node, detail = element = _element(kind)
        path = name if element is kind else f"{name}[0]"
        if node == Nodetype.BASE:
            if detail[0] not in _TEXT:
                yield path
        elif depth < _DEEPEST_FIELD:
            yield from (f"{path}.{inner}" for inner in numeric_fields(store, detail, depth + 1))


def unit_of(store: Typestore, message_type: str, path: str) -> str:
    """The unit of a numeric field, or "" if it has none. LookupError says why it is no number."""
    base, unit = _follow(store, message_type, path)
    if base is None or base in _TEXT:
        others = nearest(path, numeric_fields(store, message_type))
        raise LookupError(
            f"{message_type} has no numeric field '{path}'; the nearest are: {others}"
        )
    return unit


def is_key(store: Typestore, message_type: str, path: str) -> bool:
    """Whether the path leads to a text or a whole number, by which an entry can be chosen."""
    base, _ = _follow(store, message_type, path)
    return base is not None and (base in _TEXT or "int" in base)


def _follow(store: Typestore, message_type: str, path: str) -> tuple[str | None, str]:
    """The base type at the end of a path, or None if there is none, and its unit."""
    unit, kind = "", (Nodetype.NAME, message_type)
    for part in parts_of(path):
        if kind[0] != Nodetype.NAME:
            return None, ""
        parent = kind[1]
        if part.name:
            field: Any = dict(store.fielddefs[parent][1]).get(part.name)
            takes_entry = part.position is not None or bool(part.conditions)
            if field is None or (_element(field) is not field) != takes_entry:
                return None, ""
            if field[0] == Nodetype.ARRAY and (part.position or 0) >= field[1][1]:
                raise LookupError(f"'{part.name}' has only {field[1][1]} entries, counted from 0")
            unit, kind = _UNITS.get((parent, part.name), unit), _element(field)
        for key, _ in part.conditions:
            in_entry = kind[0] == Nodetype.NAME and is_key(store, kind[1], key)
            if not (in_entry or (part.name and is_key(store, parent, f"{key}[0]"))):
                raise LookupError(f"'{part}' cannot choose by '{key}': no such name or number")
    return kind[1][0] if kind[0] == Nodetype.BASE else None, unit
