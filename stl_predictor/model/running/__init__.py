"""Running a model: one step at a time, or over a recording."""

__all__: list[str] = []
