"""Learns one short formula, an "or" of "and"s, for the methods `sliding` and `rules`."""

__all__: list[str] = []
