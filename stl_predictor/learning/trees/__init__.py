"""Grows and boosts trees, for the methods `staged`, `offline` and `incremental`."""

__all__: list[str] = []
