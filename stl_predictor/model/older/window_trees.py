"""Runs the trees of a sliding model from a file of version 1."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.definition.ensemble import Stage, weighted_vote
from stl_predictor.model.running.alarm import Thresholds
from stl_predictor.model.running.tree_vote import TreeBallot, Trees
from stl_predictor.model.running.vote import Tally, probabilities_of


class WindowTrees(Trees):
    """One stage, whose windows count from the oldest of the last `steps` steps."""

    def __init__(self, stages: Sequence[Stage], rows: Mapping[str, int], steps: int) -> None:
        super().__init__(stages, rows)
        self.now = steps - 1
        self.panel = self.panels.get(self.now)

    def monitor(self) -> "_WindowMonitor":
        return _WindowMonitor(self)

    def tally(self, signal: Mapping[str, Floats], thresholds: Thresholds) -> Tally:
        shape = next(iter(signal.values())).shape
        probabilities, newest = np.full(shape, np.nan), np.arange(shape[1], dtype=float)

        def decisive(test: Primitive) -> Floats:
            ending_now = replace(test, start=0, end=test.end - test.start, past=True)
            values = ending_now.so_far(signal[test.predicate.channel])
            return values[:, test.horizon : shape[1] - self.now + test.horizon]

        if self.panel and shape[1] > self.now:
            stage, voters, horizon = self.panel
            log_odds = stage.log_odds(weighted_vote(voters, decisive))
            probabilities[:, self.now :] = probabilities_of(log_odds)
            newest -= self.now - horizon
        return Tally(probabilities, newest, thresholds.sides(probabilities))


class _WindowMonitor:
    """Feeds each primitive every step, delayed by how long ago its window ends."""

    def __init__(self, trees: WindowTrees) -> None:
        self._now, self._panel = trees.now, trees.panel
        self._monitors = {test: PrimitiveMonitor(test) for test in trees.tests}
        self._feeds = [
            (monitor, trees.rows[test.predicate.channel], trees.now - test.horizon)
            for test, monitor in self._monitors.items()
        ]
        self._recent: deque[list[float]] = deque(maxlen=trees.now + 1)

    def update(self, step: int, row: list[float]) -> TreeBallot | None:
        self._recent.appendleft(row)
        for monitor, channel, delay in self._feeds:
            if step >= delay:
                monitor.update(self._recent[delay][channel])
        if self._panel is None or step < self._now:
            return None
        return TreeBallot(self._panel, self._monitors, step - self._now + self._panel.horizon)
