"""A model and its answers in English, and its formulas for other tools."""

__all__: list[str] = []
