"""Typed access to a JSON object, with errors that say where in the document they are."""

import json
import sys
from collections.abc import Collection
from typing import Any, NoReturn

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
        value = self.raw(key)
        # JSON can escape half a surrogate pair, which no terminal or topic could carry.
        if not isinstance(value, str) or value != value.encode(errors="replace").decode():
            self._refuse(key, "text")
        return value

    def choice(self, key: str, choices: Collection[str]) -> str:
        value = self.raw(key)
        if not isinstance(value, str) or value not in choices:
            self._refuse(key, f"one of {', '.join(choices)}")
        return value

    def flag(self, key: str) -> bool:
        value = self.raw(key)
        if not isinstance(value, bool):
            self._refuse(key, "true or false")
        return value

    def whole(self, key: str, least: float, most: float) -> int:
        value = self.raw(key)
        if type(value) not in (int, float) or not least <= value <= most or value % 1 != 0:
            self._refuse(key, f"a whole number from {least} to {most}")
        return int(value)

    def number(self, key: str, least: float = -_LARGEST, most: float = _LARGEST) -> float:
        value = self.raw(key)
        if type(value) not in (int, float) or not least <= value <= most:
            self._refuse(key, f"a number from {least:g} to {most:g}")
        return float(value)

    def mapping(self, key: str) -> dict[str, Any]:
        value = self.raw(key)
        if not isinstance(value, dict):
            self._refuse(key, "an object")
        return value

    def child(self, key: str) -> "Fields":
        self._children.append(Fields(self.mapping(key), self._name(key)))
        return self._children[-1]

    def each(self, key: str, least: int = 0, most: float = _LARGEST) -> list["Fields"]:
        items = self.raw(key)
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            self._refuse(key, "a list of objects")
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

    def _refuse(self, key: str, wanted: str) -> NoReturn:
        value = self._document[key]
        found = type(value).__name__ if isinstance(value, dict | list) else json.dumps(value)[:40]
        raise ModelError(f"{self._name(key)} must be {wanted}, not {found}")
