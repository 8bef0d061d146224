"""Paths to a number in a message, such as `transforms[child_frame_id=lead].transform.rotation.z`.

Brackets take an entry from a list, by its index or by what it is called. At the start of a path
they choose among the topic's messages, as in `[header.frame_id=map].pose.position.x`.
"""

import re
from collections.abc import Callable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

_NAME = r"[A-Za-z]\w*"
_CONDITION = rf"{_NAME}(?:\.{_NAME})*=[^\[\],=\n]*"
_CHOICE = rf"\[{_CONDITION}(?:, ?{_CONDITION})*\]"
_PART = rf"{_NAME}(?:\[\d{{1,18}}\]|{_CHOICE})?"

FIELD_PATH = re.compile(rf"(?:{_CHOICE}\.)?{_PART}(?:\.{_PART})*", re.ASCII)

Reader = Callable[[Any], Any]
Condition = tuple[str, str]
"""A field of the entry, or a list of names that runs beside the entries, and its value."""


class Part(NamedTuple):
    """What stands between two dots. A choice among messages has no name."""

    name: str
    position: int | None = None
    conditions: tuple[Condition, ...] = ()

    def narrowed(self, key: str, value: str) -> "Part":
        return Part(self.name, conditions=(*self.conditions, (key, value)))

    def __str__(self) -> str:
        if self.conditions:
            return f"{self.name}[{','.join(map('='.join, self.conditions))}]"
        return self.name if self.position is None else f"{self.name}[{self.position}]"


def path_of(parts: Sequence[Part]) -> str:
    return ".".join(map(str, parts))


def parts_of(path: str) -> list[Part]:
    parts = []
    for name, inside in re.findall(r"(?=[\w\[])(\w*)(?:\[([^\]]*)\])?", path):
        if "=" in inside:
            pairs = (condition.split("=") for condition in inside.split(","))
            conditions = ((key.strip(), value.strip(" '\"")) for key, value in pairs)
            parts.append(Part(name, conditions=tuple(conditions)))
        else:
            parts.append(Part(name, int(inside) if inside else None))
    return parts


def split_at_choice(path: str) -> tuple[str, str]:
    """The path up to the last entry that it chooses by name, and the path within that entry."""
    if "=" not in path:
        return "", path
    end = path.index("]", path.rindex("=")) + 1
    return path[:end], path[end + 1 :]


def field_reader(path: str) -> Reader:
    """Reads rclpy and rosbags messages alike. LookupError means that the entry is not there."""
    if path and "[" not in path:
        return attrgetter(path)
    moves: list[Reader] = []
    for name, position, conditions in parts_of(path):
        moves.append(_chooser(name, conditions) if conditions else attrgetter(name))
        if position is not None:
            moves.append(itemgetter(position))

    def read(value: Any) -> Any:
        for move in moves:
            value = move(value)
        return value

    return read


def keys_of(parent: Any, entries: Sequence[Any], key: str) -> list[str]:
    """What each entry is called: by a field of its own, or in a list beside it, as joints are."""
    if not len(entries):
        return []
    key_of = attrgetter(key)
    is_own = hasattr(entries[0], key.partition(".")[0])
    keys = map(key_of, entries) if is_own else key_of(parent)
    return [str(each).lstrip("/") for each in keys]  # ROS 1 allowed a slash before a frame.


def _chooser(name: str, conditions: Sequence[Condition]) -> Reader:
    tests = [(key, value.lstrip("/")) for key, value in conditions]

    def choose(parent: Any) -> Any:
        entries = getattr(parent, name) if name else [parent]
        places: Sequence[int] = range(len(entries))
        for key, wanted in tests:
            keys = keys_of(parent, entries, key)
            places = [place for place in places if place < len(keys) and keys[place] == wanted]
        return entries[places[0]]

    return choose
