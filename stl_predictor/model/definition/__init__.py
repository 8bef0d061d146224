"""What a model is, and its file."""

__all__: list[str] = []
