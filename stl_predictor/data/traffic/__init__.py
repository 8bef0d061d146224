"""Recorded traffic: the tracks of road users, maps, and labels by hindsight."""

__all__: list[str] = []
