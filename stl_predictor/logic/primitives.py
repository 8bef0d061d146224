"""Primitives: the small formulas that trees and rules test, and their streaming monitor."""

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_predictor.errors import FormulaError
from stl_predictor.logic.formulas import (
    MAX_STEP,
    Always,
    Eventually,
    Formula,
    Historically,
    Once,
    Predicate,
)
from stl_predictor.logic.semantics import running, trailing


@dataclass(frozen=True)
class Primitive:
    """`G[start,end] p` or `F[start,end] p`; with `inner`, `G[start,end] F[0,inner] p` or its dual.

    Its truth is the predicate's on one number, the *decisive value*: for `G (x >= 1)`, the
    least x in the window. The window counts from the episode's start. If `past`, the operators are
    `H` and `O`, and the window runs from now to `end` steps ago.
    """

    always: bool
    start: int
    end: int
    predicate: Predicate
    inner: int = 0
    past: bool = False

    def __post_init__(self) -> None:
        if not (0 <= self.start <= self.end and self.inner >= 0):
            raise FormulaError(f"the window [{self.start},{self.end}] must run forwards from 0")
        if self.past and self.start:
            raise FormulaError("a past window must end now")

    @property
    def horizon(self) -> int:
        return self.end + self.inner

    @property
    def is_instant(self) -> bool:
        return self.start == self.horizon

    @property
    def opens(self) -> int:
        """The first step at which it has seen something of its window."""
        return 0 if self.past else self.start + self.inner

    @property
    def takes_minimum(self) -> bool:
        """Whether the outer operator looks at the least value. The inner one does the opposite."""
        return self.always == (self.predicate.sign > 0)

    @cached_property
    def formula(self) -> Formula:
        if self.past and not self.horizon:
            return self.predicate
        every, some = (Historically, Once) if self.past else (Always, Eventually)
        outer, inner = (every, some) if self.always else (some, every)
        operand = inner(0, self.inner, self.predicate) if self.inner else self.predicate
        return outer(self.start, self.end, operand)

    @cached_property
    def text(self) -> str:
        return str(self.formula)

    @cached_property
    def negation(self) -> "Primitive":
        return replace(self, always=not self.always, predicate=self.predicate.negated())

    def up_to(self, step: int) -> "Primitive":
        """The same primitive on as much of its window as lies at or before a step."""
        if self.past or self.horizon <= step:
            return self
        inner = min(self.inner, max(step - self.start, 0))
        end = min(self.end, step - inner)
        return replace(self, start=min(self.start, end), end=end, inner=inner)

    def from_step(self, first: int) -> "Primitive":
        """A window since the start, as one that opens at a later step. Any other stays as it is."""
        return replace(self, start=first, past=False) if self.end == MAX_STEP else self

    def known_from(self, first: int) -> int:
        """The step by which its window is full, on a channel whose values begin at `first`."""
        if self.end == MAX_STEP:
            return first + self.inner
        return first + self.horizon if self.past else self.horizon

    def once_known(self, values: NDArray[Any], first: int) -> NDArray[np.float64]:
        """The decisive value at every step of [..., steps], or NaN before `known_from`."""
        return self.from_step(first).so_far_from(values, self.known_from(first))

    def so_far_from(self, values: NDArray[Any], step: int) -> NDArray[np.float64]:
        """`so_far` at every step, but NaN before this one."""
        decisives = np.full(values.shape, np.nan)
        if step < values.shape[-1]:
            decisives[..., step:] = self.so_far(values)[..., step - self.opens :]
        return decisives

    def so_far(self, values: NDArray[Any]) -> NDArray[Any]:
        """At each step from `opens` on, the decisive value of the part of the window seen."""
        outer, inner = self._extremes
        if self.past:
            return trailing(outer, trailing(inner, values, self.inner + 1), self.end + 1)
        smoothed = running(inner, values[..., self.start : self.horizon + 1], self.inner + 1)
        seen = outer.accumulate(smoothed, axis=-1)
        steps = np.arange(values.shape[-1] - self.opens)
        return seen[..., np.minimum(steps, seen.shape[-1] - 1)]

    def decisive(self, values: NDArray[Any], rows: Any = ...) -> NDArray[Any]:
        """The decisive value of these rows of one channel, [..., steps] to [...]."""
        outer, inner = self._extremes
        window = values[rows, self.start : self.horizon + 1]
        return outer.reduce(running(inner, window, self.inner + 1), axis=-1)

    @property
    def _extremes(self) -> tuple[np.ufunc, np.ufunc]:
        return (np.minimum, np.maximum) if self.takes_minimum else (np.maximum, np.minimum)


class PrimitiveMonitor:
    """Follows a primitive's decisive value over the latest samples, or as many as it has had."""

    def __init__(self, primitive: Primitive) -> None:
        self.decisive = 0.0
        self._is_instant = primitive.is_instant
        self._sign = 1.0 if primitive.takes_minimum else -1.0
        self._outer = _RunningMinimum(primitive.end - primitive.start + 1)
        self._inner = _RunningMinimum(primitive.inner + 1) if primitive.inner else None
        self._too_early = 0 if primitive.past else primitive.inner

    def update(self, value: float) -> None:
        if self._is_instant:
            self.decisive = value
            return
        value *= self._sign
        if self._inner:
            value = -self._inner.update(-value)
            if self._too_early:
                self._too_early -= 1
                return
        self.decisive = self._sign * self._outer.update(value)


class _RunningMinimum:
    """Keeps only values that may yet be the least, so each enters and leaves once."""

    def __init__(self, width: int) -> None:
        self._width, self._step = width, 0
        self._candidates: deque[tuple[float, int]] = deque()

    def update(self, value: float) -> float:
        candidates = self._candidates
        while candidates and candidates[-1][0] >= value:
            candidates.pop()
        candidates.append((value, self._step + self._width))
        if candidates[0][1] == self._step:
            candidates.popleft()
        self._step += 1
        return candidates[0][0]
