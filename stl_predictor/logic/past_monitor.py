"""The online monitor for formulas that only look back."""

from collections import deque
from collections.abc import Callable, Mapping

from stl_predictor.errors import FormulaError
from stl_predictor.logic.formulas import And, Constant, Formula, Junction, Not, Past, Predicate

Judge = Callable[[Mapping[str, float]], bool]
"""Takes each sample in turn, and says whether a formula holds there."""


class PastMonitor:
    """Says at each step whether a formula without `G` and `F` holds now."""

    def __init__(self, formula: Formula) -> None:
        self._channels = sorted(formula.channels)
        self._judge = _judge_of(formula)

    def update(self, sample: Mapping[str, float]) -> bool:
        """Takes the next step's value of each channel."""
        for channel in self._channels:
            value = sample.get(channel)
            if value is None or value != value:
                raise FormulaError(f"the sample has no number for channel {channel!r}")
        return self._judge(sample)


def _judge_of(formula: Formula) -> Judge:
    judges = [_judge_of(child) for child in formula.children]
    match formula:
        case Constant(value):
            return lambda _: value
        case Predicate(channel):
            holds = formula.holds
            return lambda sample: bool(holds(sample[channel]))
        case Not():
            return lambda sample: not judges[0](sample)
        case Junction():
            combine = all if isinstance(formula, And) else any
            # A list, because every operand must see every sample.
            return lambda sample: combine([judge(sample) for judge in judges])
        case Past():
            return _LookBack(formula, judges[0]).update
    raise FormulaError(f"{formula} looks ahead, so it needs a Monitor")


class _LookBack:
    """Remembers only how long ago the latest witness was: a step that decides the operator."""

    def __init__(self, formula: Past, operand: Judge) -> None:
        self._formula, self._operand = formula, operand
        self._too_recent: deque[bool] = deque()
        self._age = formula.end + 1

    def update(self, sample: Mapping[str, float]) -> bool:
        formula = self._formula
        self._too_recent.append(self._operand(sample))
        self._age += 1
        if (
            len(self._too_recent) > formula.start
            and self._too_recent.popleft() != formula.every_step
        ):
            self._age = formula.start
        return (self._age > formula.end) == formula.every_step
