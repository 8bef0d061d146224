"""Traffic that nobody scripted: towns whose drivers and pedestrians are SUMO's own."""

__all__: list[str] = []
