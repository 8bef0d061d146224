"""The node that finds the lead."""

__all__: list[str] = []
