"""Sets a sliding model's thresholds on drives that its fit has not seen."""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.counting.alarms import best_within, within
from stl_predictor.learning.formula.draft import Draft
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.fitting import Fit
from stl_predictor.learning.formula.long_drives import LongDrives
from stl_predictor.learning.formula.search import refitted
from stl_predictor.learning.options import Settings
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Thresholds


def thresholds_for(
    draft: Draft, examples: Examples, drives: LongDrives, settings: Settings
) -> tuple[Thresholds, dict[str, float]]:
    """Also gives the scores that they reach on held-out drives.

    Each must keep its budget both there and with the final fit.
    """
    probabilities = drives.probabilities(drives.formula(draft, examples))
    final = drives.scorer(probabilities)
    held_out = drives.scorer(_held_out(draft, examples, drives, probabilities, settings.seed))
    never_clear = drives.never_clear()
    clear = min(clear_level(e.votes[never_clear], settings.clear_risk) for e in (held_out, final))
    thresholds, scores = Thresholds.for_alarm(TUNING.sure_of_a_signal, clear), {}
    if (budget := settings.false_alarms) is not None:
        # One standard deviation of a count of rare events, as a rate.
        chance = math.sqrt(budget / drives.counted.hours)
        points = held_out.operating_points(settings.deadline, clear)
        lowest = within(points, budget + chance)[-1].thresholds
        points = final.operating_points(settings.deadline, clear)
        allowed = takewhile(lambda point: point.thresholds.crossing >= lowest.crossing, points)
        thresholds = best_within(allowed, budget).thresholds
        _, detected, in_time, false_alarms = held_out.at(thresholds, settings.deadline)
        scores = {"detected": detected, "in_time": in_time, "false_alarms": false_alarms}
    is_clear = held_out.votes < thresholds.clear
    scores["clear_in_crossings"] = float(is_clear[never_clear].mean())
    scores["clear_otherwise"] = float(is_clear[~drives.counted.truth].mean())
    return thresholds, scores


def clear_level(probabilities: Floats, risk: float) -> float:
    """The highest that at most this share of them lie below. NaN lies below none."""
    if not risk:  # No data can show that there is none.
        return 0.0
    ordered = np.sort(np.append(np.nan_to_num(probabilities, nan=1), 1))
    # Just under it, since many steps may have this very probability.
    return float(ordered[int(risk * len(probabilities))]) * (1 - 1e-6)


def _held_out(
    draft: Draft, examples: Examples, drives: LongDrives, final: Floats, seed: int
) -> Floats:
    """The probability at each place, from the same conditions fitted without its fold.

    Each fold's fit has a floor and a top of its own, near which the thresholds often lie. So its
    probabilities are replaced by the `final` fit's of the same rank.
    """
    folds, rng = drives.folds(seed), np.random.default_rng(seed)
    fold_of, odds = folds[drives.places[drives.chosen]], Fit(draft, examples).odds
    some = np.flatnonzero(~np.isnan(final))[:: len(final) // TUNING.most_examples + 1]
    by_rank, held_out = np.sort(final[some]), final.copy()
    for fold in np.unique(folds):
        seen = replace(examples, weights=examples.weights * (fold_of != fold))
        if np.bincount(seen.positive, seen.weights).all():
            fitted = refitted(draft, seen.drawn(TUNING.examples_a_fit, odds, rng))
            own = drives.probabilities(drives.formula(fitted, examples))
            held = (folds == fold) & ~np.isnan(final)
            held_out[held] = by_rank[np.sort(own[some])[:-1].searchsorted(own[held])]
    return held_out
