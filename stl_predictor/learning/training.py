"""From a data set to a model."""

import hashlib
import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode, stated_groups
from stl_predictor.errors import DataError
from stl_predictor.learning.methods import METHODS
from stl_predictor.learning.methods.episodes import are_whole_signals
from stl_predictor.learning.methods.sliding import has_truth
from stl_predictor.learning.options import Options, Settings
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Model
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND

LONG_DRIVE = 30 * SECOND
UNEVEN = 3
"""Pieces between changes of lead differ in length by more than this, unlike chosen episodes."""
HARDLY_ANY = 0.2

logger = logging.getLogger(__name__)


def train(dataset: Dataset, options: Options | None = None) -> Model:
    """Learns a model, and logs a warning for whatever in the data or the result needs a look."""
    model = fit(dataset, reviewed(dataset, options or Options()))
    for warning in _weaknesses(model):
        logger.warning(warning)
    report_searches(model)
    return model


def _weaknesses(model: Model) -> Iterator[str]:
    record = model.training
    if not model.primitives:
        yield "nothing predicts the label better than chance; the model says unknown"
        return
    if record.get("crossings", math.inf) < TUNING.enough_crossings:
        yield (
            f"the formula rests on little: {record['crossings']} crossings. Check it on other "
            f"drives with evaluate, and train on {TUNING.enough_crossings} or more if you can"
        )
    elif not record.get("confirmed", True):
        yield (
            "the model rests on little: chance could give as good a fit, so the data cannot yet "
            "confirm it. Check it on other episodes with evaluate, or add more"
        )
    if model.sliding and not model.formulas:
        yield (
            "no threshold detects a crossing within the budget of false alarms, so the model never "
            "alarms; add drives, or raise --false-alarms"
        )
    if record.get("clear_otherwise", 1) < HARDLY_ANY:
        yield (
            f"the data supports hardly any clear: {record['clear_otherwise']:.0%} of the time with "
            "no crossing. Add drives or --context, or raise --clear-risk"
        )


def reviewed(dataset: Dataset, options: Options) -> Settings:
    """Chooses the method, refuses data that it cannot learn from, and warns of what may mislead."""
    if not dataset.episodes:
        raise DataError("there are no episodes to learn from")
    if unlabelled := next((episode for episode in dataset.episodes if not episode.label), None):
        raise DataError(f"episode {unlabelled.name} has no label")
    options = replace(options, method=options.method or _default_method(dataset, options))
    for name in options.ignored():
        flag, solver = name.replace("_", "-"), options.resolved().solver
        user = f"the method {options.method}" + f" with the solver {solver}" * bool(solver)
        logger.warning("--%s is ignored: %s has no use for it", flag, user)
    settings = options.resolved()
    METHODS[settings.method].check(dataset, settings)
    lows = np.min([episode.values.min(axis=1) for episode in dataset.episodes], axis=0)
    highs = np.max([episode.values.max(axis=1) for episode in dataset.episodes], axis=0)
    for channel, low, high in zip(dataset.channels, lows, highs, strict=True):
        if not np.isfinite([low, high]).all():
            raise DataError(f"channel {channel.name!r} holds a value that is NaN or infinite")
        if low == high:
            logger.warning("channel %r is constant at %g, so it is of no use", channel.name, low)
    for warning in METHODS[settings.method].doubts(dataset):
        logger.warning(warning)
    return settings


def _default_method(dataset: Dataset, options: Options) -> str:
    if options.needs_sliding:
        return "sliding"
    if holds_long_drives(dataset):
        logger.info("these are long drives, so the method is sliding; --method chooses another")
        return "sliding"
    if options.max_primitives or not are_whole_signals(dataset):
        return "rules"
    is_slow_search = options.solver != "exact" or options.weighting not in (None, "samples")
    return "offline" if is_slow_search else "staged"  # `staged` would run it thousands of times.


def holds_long_drives(dataset: Dataset) -> bool:
    """Whether the truth is known at each step of recordings that are no single approaches."""
    if not has_truth(dataset):
        return False
    lengths = dataset.lengths
    short, long = np.percentile(lengths, [10, 90])
    if long > UNEVEN * short:
        lengths = np.bincount(stated_groups(dataset.episodes), lengths).astype(np.int64)
    return bool(2 * lengths[lengths > LONG_DRIVE // dataset.period].sum() > lengths.sum())


def report_searches(*models: Model) -> None:
    records = [model.training for model in models if "searches" in model.training]
    if unproven := sum(record["unproven_searches"] for record in records):
        gap = max(record["largest_gap"] for record in records)
        milp = records[0]["options"]["solver"] == "milp"
        logger.info(
            "%d of %d searches kept the best primitive found within %s, without proving it optimal",
            unproven,
            sum(record["searches"] for record in records),
            f"--time-limit (largest gap {gap:.1%})" if milp else "--budget",
        )


def compile_kernels(settings: Settings) -> None:
    """Learns from a toy, so that compiling or loading the kernels is not timed as work."""
    if not settings.solver:
        return
    values = np.arange(24.0).reshape(8, 1, 3)
    episodes = tuple(Episode("", row, 1 if row.max() < 12 else -1) for row in values)
    toy = replace(settings, solver="exact", jobs=1)
    fit(Dataset((Channel("x"),), SECOND, episodes), toy)


def fit(dataset: Dataset, settings: Settings) -> Model:
    """`train`, for data that has been reviewed."""
    model = METHODS[settings.method].fit(dataset, settings)
    digest = hashlib.sha256(dataset.labels.tobytes())
    for episode in dataset.episodes:
        digest.update(episode.values.tobytes())
    # It holds no path, time or core count, so that reruns match.
    record = {
        "options": {name: value for name, value in settings.taken.items() if name != "jobs"},
        "episodes": len(dataset.episodes),
        "crossing_episodes": int((dataset.labels > 0).sum()),
        "data_sha256": digest.hexdigest(),
    }
    return replace(model, training=record | dict(model.training))


def fit_part(part: Dataset, settings: Settings) -> Model:
    """`fit` for part of the data that was reviewed, which may lack what the whole has."""
    METHODS[settings.method].check(part, settings)
    return fit(part, settings)
