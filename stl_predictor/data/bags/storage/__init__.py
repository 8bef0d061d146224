"""The files that a bag is stored in: one module a format."""

__all__: list[str] = []
