"""The online three-valued monitor.

Each operator tells its parent the verdict for a step as soon as its operands settle it, which
may be out of order. No operator decides a step twice, so the amortised cost of a sample depends
on the formula's size and not on its windows.
"""

from bisect import bisect
from collections.abc import Callable, Mapping
from typing import Any

from stl_predictor.errors import FormulaError
from stl_predictor.logic.formulas import (
    COMPARISONS,
    And,
    Constant,
    Formula,
    Future,
    Junction,
    Not,
    Or,
    Past,
    Predicate,
    Temporal,
    join,
)

Report = Callable[[int, bool], None]
"""Takes a step and the verdict there."""


class Monitor:
    """Decides a formula at step 0 from samples that arrive one at a time.

    Operands are combined by Kleene's logic: `p | !p` is undecided for as long as `p` is.
    """

    def __init__(self, formula: Formula) -> None:
        self.verdict: bool | None = None
        """True or False once the samples seen decide it; it never changes after that."""
        self._step = 0
        self._predicates: list[tuple[int, int, str, Callable[[Any, Any], Any], float, Report]] = []
        self._connect(_without_constants(formula), 0, 0, self._decide)

    def update(self, sample: Mapping[str, float]) -> bool | None:
        """Takes the next step's value of each channel and returns the verdict so far."""
        step = self._step
        self._step += 1
        if self.verdict is None:
            for first, last, channel, compare, threshold, report in self._predicates:
                if first <= step <= last:
                    value = sample.get(channel)
                    if value is None or value != value:
                        raise FormulaError(f"step {step} has no number for channel {channel!r}")
                    report(step, bool(compare(value, threshold)))
        return self.verdict

    def _decide(self, _step: int, verdict: bool) -> None:
        self.verdict = verdict

    def _connect(self, formula: Formula, first: int, last: int, report: Report) -> None:
        """Arranges that `report` hears the formula's verdict at each step from first to last."""
        match formula:
            case Constant(value):
                for step in range(first, last + 1):
                    report(step, value)
            case Predicate(channel, comparison, threshold):
                compare = COMPARISONS[comparison]
                self._predicates.append((first, last, channel, compare, threshold, report))
            case Not(operand):
                self._connect(operand, first, last, lambda step, value: report(step, not value))
            case Junction(operands):
                gate = _Gate(isinstance(formula, Or), len(operands), report)
                for operand in operands:
                    self._connect(operand, first, last, gate.hear)
            case Future(start, end, operand):
                window = _Window(not formula.every_step, start, end, first, last, report)
                self._connect(operand, first + start, last + end, window.hear)
            case Past(start, end, operand):
                for step in range(first, min(start, last + 1)):  # The window is still empty.
                    report(step, formula.every_step)
                first = max(first, start)
                if first <= last:
                    window = _Window(not formula.every_step, -end, -start, first, last, report)
                    self._connect(operand, max(first - end, 0), last - start, window.hear)


class _Gate:
    """An `and`, which one false operand decides, or an `or`, which one true operand decides."""

    def __init__(self, deciding: bool, operands: int, report: Report) -> None:
        self._deciding, self._operands, self._report = deciding, operands, report
        self._open: dict[int, tuple[int, bool]] = {}

    def hear(self, step: int, value: bool) -> None:
        unheard, decided = self._open.pop(step, (self._operands, False))
        if not decided and (value == self._deciding or unheard == 1):
            self._report(step, value)
            decided = True
        if unheard > 1:
            self._open[step] = (unheard - 1, decided)


class _Window:
    """A temporal operator. A witness decides each window that holds it; a run, those inside it."""

    def __init__(
        self, deciding: bool, start: int, end: int, first: int, last: int, report: Report
    ) -> None:
        """`start` and `end` are offsets from the step that is judged, negative for the past."""
        self._deciding, self._start, self._end = deciding, start, end
        self._first, self._last, self._report = first, last, report
        self._witnesses: list[int] = []
        # The time before step 0 is a run without a witness.
        self._other_end: dict[int, int] = {-1: start} if start < 0 else {}

    def hear(self, step: int, value: bool) -> None:
        first, last = self._witness(step) if value == self._deciding else self._extend_run(step)
        first = max(first, step - self._end, self._first)
        last = min(last, step - self._start, self._last)
        for decided in range(first, last + 1):
            self._report(decided, value)

    def _witness(self, step: int) -> tuple[int, int]:
        """The steps whose windows hold neither of the neighbouring witnesses."""
        seen = self._witnesses
        at = bisect(seen, step)
        first = seen[at - 1] - self._start + 1 if at else self._first
        last = seen[at] - self._end - 1 if at < len(seen) else self._last
        seen.insert(at, step)
        return first, last

    def _extend_run(self, step: int) -> tuple[int, int]:
        """The steps whose windows lie inside the run of like verdicts around `step`."""
        ends = self._other_end
        left, right = ends.pop(step - 1, step), ends.pop(step + 1, step)
        ends[left], ends[right] = right, left
        return left - self._start, right - self._end


def _without_constants(formula: Formula) -> Formula:
    """Folds constants away, since they hold at steps that no sample has reached."""
    children = [_without_constants(child) for child in formula.children]
    match formula, children:
        case Junction(), _:
            return join(And if isinstance(formula, And) else Or, *children)
        case Not(), [Constant(value)]:
            return Constant(not value)
        case ((Future() | Past(start=0)), [Constant() as constant]):
            return constant
        case Not(), [operand]:
            return Not(operand)
        case Temporal(start, end) as temporal, [operand]:
            return type(temporal)(start, end, operand)
    return formula
