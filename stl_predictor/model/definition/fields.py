"""Typed access to a JSON object, with errors that say where in the document they are."""

import json
import sys
from collections.abc import Callable, Collection
from typing import Any

from stl_predictor.errors import ModelError, nearest

_LARGEST = sys.float_info.max


class Fields:
    def __init__(self, document: dict[str, Any], place: str = "") -> None:
        self.place = place
        self._document = document
        self._read: set[str] = set()
        self._children: list[Fields] = []

    def __contains__(self, key: str) -> bool:
        return key in self._document

    def raw(self, key: str) -> Any:
        if key not in self:
            raise ModelError(f"{self._name(key)} is missing")
        self._read.add(key)
        return self._document[key]

    def text(self, key: str) -> str:
        # JSON can escape half a surrogate pair, which no terminal or topic could carry.
        return self._checked(key, "text", str, lambda v: v == v.encode(errors="replace").decode())

    def choice(self, key: str, choices: Collection[str]) -> str:
        return self._checked(key, f"one of {', '.join(choices)}", str, lambda v: v in choices)

    def flag(self, key: str) -> bool:
        return self._checked(key, "true or false", bool)

    def whole(self, key: str, least: float, most: float) -> int:
        wanted = f"a whole number from {least} to {most}"
        return int(self._checked(key, wanted, float, lambda v: least <= v <= most and v % 1 == 0))

    def number(self, key: str, least: float = -_LARGEST, most: float = _LARGEST) -> float:
        wanted = f"a number from {least:g} to {most:g}"
        return float(self._checked(key, wanted, float, lambda v: least <= v <= most))

    def mapping(self, key: str) -> dict[str, Any]:
        return self._checked(key, "an object", dict)

    def child(self, key: str) -> "Fields":
        self._children.append(Fields(self.mapping(key), self._name(key)))
        return self._children[-1]

    def each(self, key: str, least: int = 0, most: float = _LARGEST) -> list["Fields"]:
        items = self._checked(key, "a list of objects", list, lambda v: {*map(type, v)} <= {dict})
        if len(items) < least:
            raise ModelError(f"{self._name(key)} is empty")
        if len(items) > most:
            raise ModelError(f"{self._name(key)} is longer than the limit of {most:,}")
        children = [Fields(item, f"{self._name(key)}[{i}]") for i, item in enumerate(items)]
        self._children += children
        return children

    def refuse_unread(self) -> None:
        """A key that nothing read is most likely misspelt, here or in any child."""
        for key in self._document:
            if key not in self._read:
                raise ModelError(
                    f"{self._name(key)!r} is no known key; nearest: {nearest(key, self._read)}"
                )
        for child in self._children:
            child.refuse_unread()

    def _name(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def _checked(
        self, key: str, wanted: str, kind: type, fits: Callable[[Any], bool] = lambda _: True
    ) -> Any:
        """The kind `float` takes whole numbers too, but not true or false."""
        value = self.raw(key)
        if (float if type(value) is int else type(value)) is kind and fits(value):
            return value
        found = type(value).__name__ if isinstance(value, dict | list) else json.dumps(value)[:40]
        raise ModelError(f"{self._name(key)} must be {wanted}, not {found}")
