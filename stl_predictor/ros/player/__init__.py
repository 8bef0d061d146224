"""Publishes bags on live topics."""

__all__: list[str] = []
