"""Grows formulas one condition at a time, a few side by side."""

import math
from typing import NamedTuple

import numpy as np

from stl_predictor.learning.formula.draft import Draft
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.fitting import LEAST_SLOPE, Fit
from stl_predictor.learning.formula.proposals import Limits, Proposer
from stl_predictor.learning.formula.usual import rules_out_a_cause, usual_drafts
from stl_predictor.learning.tuning import TUNING
from stl_predictor.parallel import track

_ROUGH_STEPS, _FINE_STEPS = 5, 15


class Found(NamedTuple):
    draft: Draft
    gain: float
    """The loss that it saves over the prior, in nats."""
    worth: float
    """The gain, less the conditions' prices and what chance would have gained with them."""
    is_usual: bool = False
    """It is a formula that a driver would expect, and rules out another cause for the stop."""


def chance_gain(examples: Examples) -> float:
    """About what the best of all candidates gains on labels that are random."""
    return math.log(len(examples.columns))


def confirming_gain(draft: Draft, examples: Examples) -> float:
    """A draft that gains more than this is confirmed by the data."""
    return len(draft.terms) * chance_gain(examples) + TUNING.confirmed


def search(
    examples: Examples, limits: Limits, seed: int, start: Draft | None = None
) -> list[Found]:
    """The best drafts of each size. It is empty if no condition tells anything."""
    rng, found = np.random.default_rng(seed), []
    beam = [start or Draft.prior(examples)]
    usual = [] if start else list(usual_drafts(examples, limits))
    sizes = range(len(beam[0].terms) + 1, limits.conditions + 1 if examples.columns else 0)
    for size in track(sizes, "Growing the formula", len(sizes)):
        some = examples.drawn(TUNING.examples_a_fit, Fit(beam[0], examples).odds, rng)
        proposer = Proposer(some, limits)
        grown = [new for old in beam for new in proposer.additions(Fit(old, some).improved(2))]
        expected = [Fit(d, some).improved(_FINE_STEPS).draft for d in usual if len(d.terms) == size]
        if not (beam := _best_distinct(expected + grown, some)):
            break
        outlines = {_outline(draft, some): rules_out_a_cause(draft) for draft in expected}
        for draft in beam:
            is_usual = outlines.get(_outline(draft, some), False)
            found.append(judged(refitted(draft, some), examples)._replace(is_usual=is_usual))
        best = max(found, key=lambda each: each.worth)
        if size > 1 and _outline(best.draft, some) in outlines:
            beam = [best.draft]  # Rivals that catch up later do so by what only some sites have.
        is_perfect = examples.prior_loss - best.gain < chance_gain(examples)
        is_stuck = size - len(best.draft.terms) >= TUNING.idle_sizes
        if is_perfect or (is_stuck and all(len(draft.terms) <= size for draft in usual)):
            break
    return found


def refitted(draft: Draft, examples: Examples) -> Draft:
    return Fit(draft, examples, TUNING.final_softness).improved(_FINE_STEPS).draft


def judged(draft: Draft, examples: Examples) -> Found:
    return _found(Fit(draft, examples, TUNING.final_softness))


def _found(fit: Fit) -> Found:
    prior_loss = fit.examples.prior_loss
    terms, gain = fit.draft.terms, prior_loss - fit.penalised
    candidates = [fit.examples.columns[term.column].candidate for term in terms]
    price = sum(candidate.price for candidate in candidates)
    # A usual condition is not picked from among many, so chance has less to offer it.
    by_chance = sum(1 if each.is_usual else chance_gain(fit.examples) for each in candidates)
    worth = gain - abs(gain) * price - by_chance
    return Found(fit.draft, prior_loss - fit.loss, worth)


def _best_distinct(drafts: list[Draft], examples: Examples) -> list[Draft]:
    """Drafts that differ only in their windows, or in their order, count as one."""

    def ranked(drafts: list[Draft], steps: int) -> list[Draft]:
        found = (_found(Fit(draft, examples).improved(steps)) for draft in drafts)
        best_first = sorted(found, key=lambda each: -each.worth)
        return [each.draft for each in best_first if _all_matter(each.draft)]

    distinct: dict[object, Draft] = {}
    for draft in ranked(drafts, _ROUGH_STEPS):
        distinct.setdefault(_outline(draft, examples), draft)
    return ranked(list(distinct.values())[: TUNING.beam + 1], _FINE_STEPS)[: TUNING.beam]


def _all_matter(draft: Draft) -> bool:
    """A fit switches a needless condition off, by letting its margin no longer change."""
    return all(term.slope > LEAST_SLOPE for term in draft.terms)


def _outline(draft: Draft, examples: Examples) -> frozenset[frozenset[tuple[str, str]]]:
    rules = map(draft.terms_of, range(len(draft.ceilings)))
    return frozenset(frozenset(examples.columns[t.column].direction for t in r) for r in rules)
