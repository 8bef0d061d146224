"""What the votes share that judge each of their conditions anew at every step."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from stl_predictor.arrays import Floats
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor
from stl_predictor.model.running.vote import Ballot, Finding


class StepwiseVote:
    """It goes by each test's decisive value, which is NaN before the step in `known_from`."""

    def __init__(
        self,
        tests: Sequence[Primitive],
        known_from: Sequence[int],
        rows: Mapping[str, int],
        clock: str | None,
    ) -> None:
        """`clock` names the channel of an episode's time. Without one, formulas speak of now."""
        self.tests, self.known_from, self.rows, self.clock = tests, known_from, rows, clock
        sensing = [n for n, test in enumerate(tests) if test.predicate.channel != clock]
        self.first_step = min((known_from[n] for n in sensing), default=MAX_STEP)
        self.last_seen = max((_last_step(tests[n]) for n in sensing), default=0)

    def monitor(self) -> "_Monitor":
        return _Monitor(self)

    def ballot(self, step: int, row: list[float], decisives: list[float]) -> Ballot:
        raise NotImplementedError

    def decisives(self, signal: Mapping[str, Floats]) -> Iterator[Floats]:
        """Each test's, at every step."""
        for test, step in zip(self.tests, self.known_from, strict=True):
            yield test.so_far_from(signal[test.predicate.channel], step)

    def finding(self, condition: Primitive, decisive: float, row: list[float]) -> Finding:
        """The present value tells most, where it bears the condition out."""
        present = row[self.rows[condition.predicate.channel]]
        if condition.past and condition.predicate.holds(present):
            return Finding(condition, present, True)
        return Finding(condition, decisive)

    def conjunction(self, conditions: Iterable[Primitive], step: int) -> str:
        """For an episode it counts from the start, so what looks back is placed at this step."""
        anchored: dict[str, None] = {}
        past: dict[str, None] = {}
        for condition in conditions:
            (past if condition.past else anchored)[condition.text] = None
        if past and self.clock:
            return " & ".join([*anchored, f"F[{step},{step}] ({' & '.join(past)})"])
        return " & ".join(anchored | past) or "true"


class _Monitor:
    def __init__(self, vote: StepwiseVote) -> None:
        self._vote = vote
        self._feeds = [
            (PrimitiveMonitor(t), vote.rows[t.predicate.channel], t.start, _last_step(t), known)
            for t, known in zip(vote.tests, vote.known_from, strict=True)
        ]

    def update(self, step: int, row: list[float]) -> Ballot | None:
        decisives = []
        for monitor, channel, first, last, known_from in self._feeds:
            if first <= step <= last:
                monitor.update(row[channel])
            decisives.append(monitor.decisive if step >= known_from else math.nan)
        return self._vote.ballot(step, row, decisives) if step >= self._vote.first_step else None


def _last_step(test: Primitive) -> float:
    return math.inf if test.past else test.horizon
