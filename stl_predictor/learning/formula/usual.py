"""The formulas that a driver would expect. They compete with those that the search grows.

Their conditions tell little one by one, so growing might never reach them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stl_predictor.learning.formula.draft import Draft, Term
from stl_predictor.learning.formula.examples import Column, Examples
from stl_predictor.learning.formula.proposals import Limits

_LEVELS = (-1.0, -2.5)
"""Each rule's log odds at its first thresholds."""


class _Guess(NamedTuple):
    meaning: str
    comparison: str
    threshold: float
    """Only where the fit starts."""
    has_window: bool = False


_STOPS_FOR_IT = [
    _Guess("crosswalk_distance", "<", 20),
    _Guess("stop_margin", ">", -5),
    _Guess("lead_headway", ">", 15),
    _Guess("stop_line_distance", ">", 15),
]
_DOUBTS = (
    [_Guess("crosswalk_distance", "<", 20, has_window=True), _Guess("lead_speed", "<", 5)],
    [_Guess("lead_speed", "<", 4, has_window=True), _Guess("lead_headway", ">", 15)],
)
"""Slow near a crosswalk, or with no queue: no reason for an alarm, but none for `clear` either."""


def usual_drafts(examples: Examples, limits: Limits) -> Iterator[Draft]:
    """Of each size that the channels and the limits allow."""
    first = _terms(0, _STOPS_FOR_IT, examples.columns)[: limits.depth]
    seconds = [_terms(1, doubt, examples.columns)[: limits.depth] for doubt in _DOUBTS]
    floor, ceilings = Draft.prior(examples).floor - 1, tuple(level + 1 for level in _LEVELS)
    for size in range(1, len(first) + 1):
        yield Draft(tuple(first[:size]), ceilings[:1], floor)
        if size > 1 and limits.rules > 1:
            yield from (
                Draft((*first[:size], *terms), ceilings, floor) for terms in seconds if terms
            )


def rules_out_a_cause(usual: Draft) -> bool:
    """Whether its alarm says more than that the lead stops short of a crosswalk."""
    return len(usual.terms_of(0)) > 2


def _terms(rule: int, guesses: Sequence[_Guess], columns: Sequence[Column]) -> list[Term]:
    terms = []
    for meaning, comparison, threshold, has_window in guesses:
        for number, (candidate, centre, spread, _) in enumerate(columns):
            shape = candidate.shape
            test = candidate.meaning, shape.predicate.comparison, shape.horizon > 0
            if test == (meaning, comparison, has_window):
                x = (threshold - centre) / spread
                terms.append(Term.guessed(rule, number, x, _LEVELS[rule]))
                break
    return terms
