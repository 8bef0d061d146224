"""Counts crossings, alarms and hours. Training, `evaluate` and the benchmarks all score by it."""

__all__: list[str] = []
