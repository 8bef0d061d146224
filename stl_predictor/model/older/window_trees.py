"""Runs the trees of a sliding model from a file of version 1."""

from collections.abc import Mapping, Sequence

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import PrimitiveMonitor
from stl_predictor.model.definition.ensemble import Stage, weighted_vote
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.tree_vote import TreeBallot, Trees
from stl_predictor.model.running.vote import Tally, probabilities_of


class WindowTrees(Trees):
    """One stage, whose windows count from the oldest of the last `steps` steps."""

    def __init__(self, stages: Sequence[Stage], steps: int) -> None:
        super().__init__(stages)
        self.now = steps - 1
        self.panel = self.panels.get(self.now)

    def monitor(self, rows: Mapping[str, int]) -> "_WindowMonitor":
        return _WindowMonitor(self, rows)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape = next(iter(signal.values())).shape
        probabilities, windows = np.full(shape, np.nan), shape[1] - self.now
        if self.panel is None or windows <= 0:
            return Tally(probabilities, np.zeros(shape[1]), thresholds.sides(probabilities))
        stage, voters, horizon = self.panel
        vote = weighted_vote(
            voters, lambda test: test.decisive_trace(signal[test.predicate.channel])[:, :windows]
        )
        probabilities[:, self.now :] = probabilities_of(stage.log_odds(vote))
        newest = np.arange(shape[1], dtype=float) - self.now + horizon
        return Tally(probabilities, newest, thresholds.sides(probabilities))


class _WindowMonitor:
    """Feeds each primitive every step, delayed by how long ago its window ends."""

    def __init__(self, trees: WindowTrees, rows: Mapping[str, int]) -> None:
        self._now, self._panel = trees.now, trees.panel
        self._monitors = {test: PrimitiveMonitor(test) for test in trees.tests}
        self._feeds = [
            (monitor, rows[test.predicate.channel], trees.now - test.horizon)
            for test, monitor in self._monitors.items()
        ]
        self._ring: dict[int, list[float]] = {}

    def update(self, step: int, row: list[float]) -> TreeBallot | None:
        window = self._now + 1
        self._ring[step % window] = row
        for monitor, channel, delay in self._feeds:
            if step >= delay:
                monitor.update(self._ring[(step - delay) % window][channel])
        if self._panel is None or step < self._now:
            return None
        newest = step - self._now + self._panel.horizon
        return TreeBallot(self._panel, lambda test: self._monitors[test].decisive, newest)
