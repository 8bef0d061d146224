"""Hypothesis strategies for formulas and signals, and a brute-force oracle."""

from hypothesis import strategies as st

from stl_predictor.logic import (
    Always,
    And,
    Constant,
    Eventually,
    Historically,
    Not,
    Once,
    Or,
    Predicate,
)
from stl_predictor.logic.formulas import MAX_STEP

COMPARISONS = st.sampled_from(["<", "<=", ">", ">="])
# Few distinct values, so that equality with a threshold is common.
LEVELS = st.integers(-2, 2).map(float)
PAST = (Historically, Once)
OPERATORS = (Always, Eventually, *PAST)


def formulas(names=st.sampled_from("xy"), thresholds=LEVELS, constants=True, operators=OPERATORS):  # noqa: B008
    leaves = st.builds(Predicate, names, COMPARISONS, thresholds)
    if constants:
        leaves = st.one_of(leaves, leaves.map(Not), leaves.map(Not).map(Not), CONSTANTS)

    def extend(inner):
        temporal = st.builds(
            windowed, st.sampled_from(operators), st.integers(0, 2), st.integers(0, 4), inner
        )
        operands = st.lists(inner, min_size=2, max_size=3).map(tuple)
        return st.one_of(temporal, operands.map(And), operands.map(Or), inner.map(Not))

    return st.recursive(leaves, extend, max_leaves=6)


def windowed(kind, start, width, operand):
    endless = width == 4 and kind in PAST
    return kind(start, MAX_STEP if endless else start + width, operand)


CONSTANTS = st.booleans().map(Constant)


@st.composite
def cases(draw, constants=True, operators=OPERATORS, spare=2):
    formula = draw(formulas(constants=constants, operators=operators))
    row = st.lists(LEVELS, min_size=formula.horizon + spare, max_size=formula.horizon + spare)
    return formula, {"x": draw(row), "y": draw(row)}


def kleene(formula, signal, step=0):
    """1, -1 or 0 (undecided), straight from the definitions."""
    if isinstance(formula, Constant):
        return 1 if formula.value else -1
    if isinstance(formula, Predicate):
        row = signal[formula.channel]
        if step >= len(row):
            return 0
        return 1 if eval(f"{row[step]} {formula.comparison} {formula.threshold}") else -1
    if isinstance(formula, Not):
        return -kleene(formula.operand, signal, step)
    if isinstance(formula, And | Or):
        values = [kleene(operand, signal, step) for operand in formula.operands]
    elif isinstance(formula, PAST):
        window = range(max(step - formula.end, 0), step - formula.start + 1)
        values = [kleene(formula.operand, signal, earlier) for earlier in window]
    else:
        window = range(step + formula.start, step + formula.end + 1)
        values = [kleene(formula.operand, signal, later) for later in window]
    return (
        min(values, default=1)
        if isinstance(formula, And | Always | Historically)
        else max(values, default=-1)
    )
