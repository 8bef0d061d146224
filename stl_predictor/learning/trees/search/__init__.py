"""Finding the best primitive for one node. Each solver maps a `Problem` to a `Split`."""

__all__: list[str] = []
