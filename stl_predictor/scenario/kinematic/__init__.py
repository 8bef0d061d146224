"""The built-in world, which needs no simulator."""

__all__: list[str] = []
