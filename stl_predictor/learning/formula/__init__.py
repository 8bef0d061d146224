"""Learns one short formula, an "or" of "and"s, for the methods `sliding` and `rules`.

1. `candidates` lists what may be tested: a channel, a direction and a window, with no threshold.
2. `long_drives` or `episode_steps` chooses and weighs steps. In `examples`, each candidate has a
   *column* of the values that it sees at them.
3. `search` grows a `draft`, whose *terms* are columns with a threshold and a scale. `proposals` and
   `usual` suggest terms, and `fitting` moves their numbers.
4. `thresholds` sets the levels of the answers, and `tidying` makes the formula fit to be read.
"""

__all__: list[str] = []
