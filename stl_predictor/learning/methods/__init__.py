"""The ways to learn a model."""

__all__: list[str] = []
