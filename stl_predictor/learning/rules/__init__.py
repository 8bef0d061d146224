"""The learner behind the methods `rules` and `sliding`: a small vote of weighted rules."""

__all__: list[str] = []
