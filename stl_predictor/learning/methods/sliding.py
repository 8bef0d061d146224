"""The method for drives of any length: one formula over the latest steps, on two budgets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stl_predictor.arrays import rounded
from stl_predictor.counting.alarms import best_within
from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import OptionError
from stl_predictor.learning.formula.candidates import candidates_for, recent_windows
from stl_predictor.learning.formula.examples import Examples
from stl_predictor.learning.formula.long_drives import LongDrives
from stl_predictor.learning.formula.proposals import Limits
from stl_predictor.learning.formula.search import Found, confirming_gain, search
from stl_predictor.learning.formula.thresholds import clear_level, thresholds_for
from stl_predictor.learning.formula.tidying import tidied
from stl_predictor.learning.methods.method import Method, check_size, with_formula
from stl_predictor.learning.options import USUAL_FALSE_ALARMS, Settings
from stl_predictor.learning.rate_channels import rates_for_a_formula
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Model
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import nanoseconds

MAX_VALUES = 400_000_000
"""Steps times channels, rates included. Training takes about 12 bytes a value."""


def window_steps(dataset: Dataset, settings: Settings) -> int:
    return round(nanoseconds(settings.window) / dataset.period) + 1


def rates_of(dataset: Dataset, settings: Settings) -> tuple[Rate, ...]:
    span = max(2, window_steps(dataset, settings) // TUNING.trends_in_a_window)
    return rates_for_a_formula(dataset, span, growth=True) if settings.rates else ()


def check(dataset: Dataset, settings: Settings) -> None:
    steps, lengths = window_steps(dataset, settings), dataset.lengths
    if steps > lengths.max():
        raise OptionError(
            f"the window of {settings.window:g} s is {steps} steps, but the longest episode has "
            f"{lengths.max()}; shorten --window"
        )
    if steps == 1 and settings.primitives == "second":
        raise OptionError("primitives of second order need a --window of at least one step")
    rows = len(dataset.channels) + len(rates_of(dataset, settings))
    check_size(int(lengths.sum()) * rows, MAX_VALUES)


def has_truth(dataset: Dataset) -> bool:
    return all(episode.truth is not None for episode in dataset.episodes)


def doubts(dataset: Dataset) -> list[str]:
    if has_truth(dataset):
        return []
    return [
        "with one label an episode, a crossing is assumed to show in the episode's last "
        "window, and a clear episode to be clear throughout. To learn when crossings begin, "
        "record the ground-truth topic, or give crossing_start and crossing_end in --labels"
    ]


def fit(dataset: Dataset, settings: Settings) -> Model:
    if settings.false_alarms is None and has_truth(dataset):
        settings = replace(settings, false_alarms=USUAL_FALSE_ALARMS)
    steps, rates = window_steps(dataset, settings), rates_of(dataset, settings)
    model = Model(settings.method, dataset.channels, dataset.period, steps, rates=rates)
    drives = LongDrives(dataset, model, settings.deadline)
    windows = recent_windows(steps - 1, model.period)
    examples = drives.examples(candidates_for(model, windows, settings.primitives))
    crossings = len(drives.counted.crossings.begins)
    model = replace(model, prior=rounded(drives.prior), training={"crossings": crossings})

    limits = Limits(settings.max_primitives, settings.trees, settings.depth)
    if not (found := search(examples, limits, settings.seed)):
        return with_formula(model, None)
    best = _best(found, examples, drives, settings)
    is_confirmed = best.gain > confirming_gain(best.draft, examples)
    if not is_confirmed and crossings >= TUNING.enough_crossings:
        return with_formula(model, None)
    thresholds, scores = thresholds_for(best.draft, examples, drives, settings)
    formula = tidied(drives.formula(best.draft, examples), thresholds, drives.decisive)
    record = {name: rounded(score) for name, score in scores.items()}
    record |= {"crossings": crossings, "confirmed": is_confirmed}
    return with_formula(replace(model, thresholds=thresholds, training=record), formula)


def _best(
    found: Sequence[Found], examples: Examples, drives: LongDrives, settings: Settings
) -> Found:
    """The loss knows nothing of an alarm that flickers, or that no threshold keeps in budget.

    So each share that the answers reach, in time and `clear`, counts as that share of the gain.
    A formula that can alarm comes before any that cannot.
    """
    contenders = sorted(found, key=lambda each: -each.worth)[: TUNING.contenders]
    never_clear, truth = drives.never_clear(), drives.counted.truth

    def merit(each: Found) -> tuple[bool, float]:
        scorer = drives.scorer(drives.probabilities(drives.formula(each.draft, examples)))
        clear = clear_level(scorer.votes[never_clear], settings.clear_risk)
        reached = float(np.mean(scorer.votes[~truth] < clear)) + TUNING.usual_worth * each.is_usual
        alarms = True
        if settings.false_alarms is not None:
            points = scorer.operating_points(settings.deadline, clear)
            point = best_within(points, settings.false_alarms)
            reached += TUNING.in_time_worth * point.in_time
            alarms = point.detected > 0
        return alarms, each.worth + contenders[0].gain * reached

    return max(contenders, key=merit)


METHOD = Method(check, doubts, fit)
