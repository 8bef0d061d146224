"""What a formula means on a recorded signal: whether it holds, and by how much."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stl_predictor.errors import FormulaError
from stl_predictor.logic.formulas import (
    And,
    Constant,
    Formula,
    Future,
    Junction,
    Not,
    Past,
    Predicate,
    Temporal,
)

Signal = Mapping[str, ArrayLike]


def satisfies(formula: Formula, signal: Signal, step: int = 0) -> bool:
    """Whether the formula holds at a step; -1 is the last. For a short signal, use `Monitor`."""
    return _value(formula, signal, step, boolean=True) > 0


def robustness(formula: Formula, signal: Signal, step: int = 0) -> float:
    """How far the signal is from changing the formula's truth at a step; negative if false."""
    return _value(formula, signal, step, boolean=False)


def running(extreme: np.ufunc, values: NDArray[Any], width: int) -> NDArray[Any]:
    """The minimum or maximum of every run of `width` values along the last axis."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values = extreme(values[..., :-shift], values[..., shift:])
        covered += shift
    return values


def trailing(extreme: np.ufunc, values: NDArray[Any], width: int) -> NDArray[Any]:
    """The minimum or maximum of the last `width` values at each step, or of as many as exist."""
    if width == 1:
        return values
    if width >= values.shape[-1]:
        return extreme.accumulate(values, axis=-1)
    opening = extreme.accumulate(values[..., : width - 1], axis=-1)
    return np.concatenate([opening, running(extreme, values, width)], axis=-1)


def _value(formula: Formula, signal: Signal, step: int, boolean: bool) -> float:
    if step < 0:
        step += min((np.size(values) for values in signal.values()), default=1)
        if step < 0:
            raise FormulaError("the step lies before the signal's start")
    return float(_trace(formula, _checked(formula, signal, step), step + 1, boolean)[step])


def _checked(formula: Formula, signal: Signal, step: int) -> dict[str, NDArray[np.float64]]:
    needed, channels = step + formula.horizon + 1, {}
    for name in sorted(formula.channels):
        if name not in signal:
            raise FormulaError(
                f"the signal has no channel {name!r}; Model.signal supplies a model's derived ones"
            )
        values = np.asarray(signal[name], dtype=float)
        if values.ndim != 1 or len(values) < needed:
            raise FormulaError(f"channel {name!r} must be a row of at least {needed} samples")
        if np.isnan(values[:needed]).any():
            raise FormulaError(f"channel {name!r} holds NaN")
        channels[name] = values
    return channels


def _trace(
    formula: Formula, signal: Mapping[str, NDArray[np.float64]], steps: int, boolean: bool
) -> NDArray[np.float64]:
    """The formula's value at the first `steps` steps. Truth is robustness over +1 and -1."""
    is_conjunction = (
        formula.every_step if isinstance(formula, Temporal) else isinstance(formula, And)
    )
    extreme = np.minimum if is_conjunction else np.maximum
    match formula:
        case Constant(value):
            return np.full(steps, math.inf if value else -math.inf)
        case Predicate(channel):
            values = signal[channel][:steps]
            return formula.holds(values) * 2.0 - 1.0 if boolean else formula.robustness(values)
        case Not(operand):
            return -_trace(operand, signal, steps, boolean)
        case Junction(operands):
            return reduce(extreme, (_trace(o, signal, steps, boolean) for o in operands))
        case Future(start, end, operand):
            inner = _trace(operand, signal, steps + end, boolean)
            return running(extreme, inner[start:], end - start + 1)
        case Past(start, end, operand):
            trace = np.full(steps, math.inf if is_conjunction else -math.inf)
            if start < steps:
                inner = _trace(operand, signal, steps - start, boolean)
                trace[start:] = trailing(extreme, inner, end - start + 1)
            return trace
    raise TypeError(f"not a formula: {formula!r}")
