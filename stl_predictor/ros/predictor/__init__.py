"""The node that runs a model."""

__all__: list[str] = []
