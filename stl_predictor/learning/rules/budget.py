"""Sets a sliding model's thresholds for a budget of false alarms on drives that it has not seen.

A vote has few probabilities, and each fold's vote has others, so a threshold does not carry over
from one to the next. A rate of false alarms does. The folds show what rate to aim for on the
training drives, so that the rate on unseen drives is within the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from stl_predictor.learning.alarms import Drive, Drives, OperatingPoint, best_within
from stl_predictor.learning.rules.lane import Lane
from stl_predictor.learning.rules.selection import Selection
from stl_predictor.model import Thresholds
from stl_predictor.model.older.rules import Rules
from stl_predictor.model.running.vote import probabilities_of

AIMS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)
"""As shares of the budget."""


class HeldOut(NamedTuple):
    """How the folds' alarms did on the drives that they had not seen."""

    detected: float
    in_time: float
    false_alarms: float


def thresholds_within(
    budget: float, lane: Lane, selection: Selection, deadline: int
) -> tuple[Thresholds, HeldOut]:
    pieces = lane.pieces()
    folds = []
    for fold, rules in enumerate(selection.by_fold):
        drives = _drives(lane, rules, pieces)
        is_held = [lane.folds[piece.start] == fold for piece in pieces]
        seen = [drive for drive, held in zip(drives, is_held, strict=True) if not held]
        unseen = [drive for drive, held in zip(drives, is_held, strict=True) if held]
        if seen and unseen:
            points = Drives(seen, lane.period, deadline).points_within(budget)
            folds.append((points, Drives(unseen, lane.period, deadline)))
    # One standard deviation of a count of rare events, as a rate.
    chance = math.sqrt(budget / sum(unseen.hours for _, unseen in folds))
    for aim in AIMS:
        held_out = _pooled(
            [
                (unseen, unseen.at(best_within(points, aim * budget).thresholds))
                for points, unseen in folds
            ]
        )
        if held_out.false_alarms <= budget + chance:
            break
    everything = Drives(_drives(lane, selection.rules, lane.places), lane.period, deadline)
    return best_within(everything.points_within(budget), aim * budget).thresholds, held_out


def _drives(lane: Lane, rules: Rules, places: list[slice]) -> list[Drive]:
    votes = probabilities_of(rules.log_odds(lane.signal)[0])
    return [Drive(votes[place], lane.truth[place], lane.stale[place]) for place in places]


def _pooled(results: list[tuple[Drives, OperatingPoint]]) -> HeldOut:
    crossings = [max(drives.crossings, 1e-9) for drives, _ in results]
    hours = [drives.hours for drives, _ in results]
    points = [point for _, point in results]
    return HeldOut(
        float(np.average([point.detected for point in points], weights=crossings)),
        float(np.average([point.in_time for point in points], weights=crossings)),
        float(np.average([point.false_alarms for point in points], weights=hours)),
    )
