"""Notices a topic that mixes several frames, bodies or joints, and says how to choose one."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.message_types import is_key
from stl_predictor.signals.field_paths import Part, field_reader, keys_of, parts_of, path_of
from stl_predictor.wording import listed

_MESSAGE_KEYS = ("child_frame_id", "header.frame_id")
_ENTRY_KEYS = ("child_frame_id", "name", "id", "header.frame_id")
_PARALLEL_KEYS = ("name", "joint_names")
_MESSAGES_SEARCHED = 200


class Origin:
    """A field that says what a channel's value is about, and what it has said so far.

    `part` is the part of the channel's field that `key` could choose for. None: the whole message.
    """

    def __init__(self, topic: str, field: str, path: str, key: str, part: int | None) -> None:
        self._topic, self._field, self._read = topic, field, field_reader(path)
        self.key, self.part, self.changes = key, part, 0
        self._latest: object = None
        self._names: set[str] = set()

    def note(self, message: Any) -> None:
        try:
            name = self._read(message)
        except LookupError:
            return
        if name != self._latest and name != "":
            self._latest = name
            self._names.add(str(name).lstrip("/"))
            self.changes += 1

    @property
    def is_mixed(self) -> bool:
        return len(self._names) > 1

    @property
    def warning(self) -> str:
        return f"{self._topic} mixes values of several {self.key}: {listed(self._names)}"

    @property
    def advice(self) -> str:
        return f"choose one, as in {self._topic}:{self.choosing(min(self._names))}"

    def choosing(self, name: str) -> str:
        """The channel's field, narrowed to what has that name."""
        parts = parts_of(self._field)
        if self.part is None and parts[0].name:
            parts.insert(0, Part(""))
        parts[self.part or 0] = parts[self.part or 0].narrowed(self.key, name)
        return path_of(parts)


def origins_of(bag: Bag, topic: str, field: str) -> list[Origin]:
    parts = parts_of(field)
    candidates: list[tuple[str, str, int | None]] = [(key, key, None) for key in _MESSAGE_KEYS]
    for index, part in enumerate(parts):
        if part.name and (part.position is not None or part.conditions):
            entry = path_of(parts[: index + 1])
            candidates += [(f"{entry}.{key}", key, index) for key in _ENTRY_KEYS]
        if part.position is not None:
            for key in _PARALLEL_KEYS:
                candidates.append((path_of([*parts[:index], Part(key, part.position)]), key, index))
    store, kind = bag.typestore(topic), bag.topics[topic].message_type
    return [Origin(topic, field, *each) for each in candidates if is_key(store, kind, each[0])]


def first_messages(bag: Bag, topic: str) -> list[Any]:
    """Enough of them to show the names of the topic's entries."""
    return [message for _, _, message in islice(bag.messages([topic]), _MESSAGES_SEARCHED)]


def names_in(messages: Iterable[Any], field: str, part: int, key: str) -> list[str]:
    """What the entries are called that a part of the field takes one of."""
    parts = parts_of(field)
    parent_of = field_reader(path_of(parts[:part]))
    names: set[str] = set()
    for message in messages:
        with suppress(LookupError):
            parent = parent_of(message)
            entries = getattr(parent, parts[part].name) if parts[part].name else [parent]
            names.update(keys_of(parent, entries, key))
    return sorted(names)
