"""From tables and array files to episodes."""

__all__: list[str] = []
