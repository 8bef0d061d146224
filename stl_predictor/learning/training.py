"""From a data set to a model."""

import hashlib
import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from stl_predictor.data.dataset import Dataset
from stl_predictor.errors import DataError
from stl_predictor.learning import inputs
from stl_predictor.learning.alarms import best_within, operating_points, truth_of, with_release
from stl_predictor.learning.boosting import rounded
from stl_predictor.learning.folds import groups_of, most_folds, stated_groups
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.leaks import leak_warnings
from stl_predictor.learning.methods.paper import learn_incremental, learn_offline
from stl_predictor.learning.methods.sliding import SlidingLearner
from stl_predictor.learning.methods.staged import StagedLearner, last_stage_step
from stl_predictor.learning.options import Options, Settings
from stl_predictor.learning.search.problem import Sample, Signals
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.ensemble import Stage, has_evidence
from stl_predictor.model.replay import replay
from stl_predictor.model.trees import NAMES

_THRESHOLDS = {"staged": Thresholds(0.6, 0.4), "sliding": with_release(0.6)}

logger = logging.getLogger(__name__)


def train(dataset: Dataset, options: Options | None = None) -> Model:
    """Learns a model, and logs a warning for whatever in the data or the result needs a look."""
    settings = (options or Options()).resolved()
    review(dataset, settings)
    model = fit(dataset, settings)
    if not model.stages:
        logger.warning("nothing predicts the label better than chance; the model says unknown")
    report_searches(model)
    return model


def review(dataset: Dataset, settings: Settings) -> None:
    """Refuses data that cannot be learned from, and warns of data that may mislead."""
    check(dataset, settings)
    lows = np.min([episode.values.min(axis=1) for episode in dataset.episodes], axis=0)
    highs = np.max([episode.values.max(axis=1) for episode in dataset.episodes], axis=0)
    for channel, low, high in zip(dataset.channels, lows, highs, strict=True):
        if not np.isfinite([low, high]).all():
            raise DataError(f"channel {channel.name!r} holds a value that is NaN or infinite")
        if low == high:
            logger.warning("channel %r is constant at %g, so it is of no use", channel.name, low)
    if settings.from_paper and np.ptp(dataset.lengths):
        logger.warning(
            "%s needs one horizon, so episodes shorter than %d steps hold their last sample",
            *(settings.method, dataset.lengths.max()),
        )
    if settings.method == "sliding" and any(e.truth is None for e in dataset.episodes):
        logger.warning(
            "with one label an episode, a crossing is assumed to show in the episode's last "
            "window, and a clear episode to be clear throughout. To learn when crossings begin, "
            "record the ground-truth topic, or give crossing_start and crossing_end in --labels"
        )
    labels, lengths = dataset.labels, dataset.lengths
    if (groups_of(dataset) != stated_groups(dataset)).any():
        logger.warning("one bag or group holds all of a class, so folds will not keep it whole")
    if (
        settings.method == "staged"
        and (last := last_stage_step(labels, lengths)) < np.median(lengths) / 2
    ):
        logger.warning(
            "no stage can lie past step %d, since too few episodes of one class are longer", last
        )
    for warning in leak_warnings(dataset):
        logger.warning(warning)


def check(dataset: Dataset, settings: Settings) -> None:
    labels = dataset.labels
    if not len(labels):
        raise DataError("there are no episodes to learn from")
    if not labels.all():
        raise DataError(f"episode {dataset.episodes[np.abs(labels).argmin()].name} has no label")
    inputs.check_size(dataset, settings)
    if settings.method != "sliding" and len(set(labels)) == 1:
        raise DataError(
            f"there is one class only: all {len(labels)} episodes are {NAMES[labels[0]]}. "
            "Add the other, or learn from long drives with --method sliding"
        )
    if settings.method == "staged" and most_folds(labels, groups_of(dataset)) < 2:
        raise DataError(
            "too few episodes: staged tests itself on held-out ones, so each class needs two. "
            "Add more, or use --method offline"
        )


def report_searches(*models: Model) -> None:
    records = [model.training for model in models]
    if unproven := sum(record["unproven_searches"] for record in records):
        gap = max(record["largest_gap"] for record in records)
        milp = records[0]["options"]["solver"] == "milp"
        logger.info(
            "%d of %d searches kept the best primitive found within %s, without proving it optimal",
            unproven,
            sum(record["searches"] for record in records),
            f"--time-limit (largest gap {gap:.1%})" if milp else "--budget",
        )


def compile_search(settings: Settings) -> None:
    """Grows a tiny tree, so that compiling or loading the kernels is not timed as work."""
    signals = Signals(np.arange(12.0).reshape(4, 1, 3), ["x"])
    Grower(settings).grow(Sample.of(signals, 3, np.arange(4), np.array([1, 1, -1, -1])))


def fit(dataset: Dataset, settings: Settings) -> Model:
    """`train` without the warnings."""
    check(dataset, settings)
    grower, labels = Grower(settings), dataset.labels
    steps, rates = inputs.formula_steps(dataset, settings), inputs.rates_for(dataset, settings)
    prior = rounded(float(np.mean(labels > 0)))
    if settings.method == "sliding":
        learner = SlidingLearner(dataset, inputs.end_to_end(dataset, rates), steps, grower)
        stages, prior = learner.learn(), learner.prior
    else:
        signals = inputs.side_by_side(dataset, rates)
        sample = Sample.of(signals, steps, np.arange(len(labels)), labels)
        if settings.from_paper:
            learn = learn_offline if settings.method == "offline" else learn_incremental
            stages = [Stage(0, tuple(learn(sample, grower)))]
        else:
            stages = StagedLearner(sample, dataset.lengths, groups_of(dataset), grower).learn()
    model = Model(
        method=settings.method,
        channels=dataset.channels,
        period=dataset.period,
        steps=steps,
        stages=tuple(stage for stage in stages if has_evidence(stage.voters)),
        rates=rates,
        thresholds=_THRESHOLDS.get(settings.method, Thresholds()),
        prior=prior,
        training=_record(dataset, grower),
    )
    if settings.false_alarms is not None:
        model = _within_budget(model, dataset, settings.false_alarms)
    return model


def _within_budget(model: Model, dataset: Dataset, false_alarms: float) -> Model:
    probabilities = []
    for episode in dataset.episodes:
        drive = replay(model, episode.values[None], model.thresholds, episode.stale).probabilities[
            0
        ]
        drive[: model.steps - 1] = np.nan
        probabilities.append(drive)
    truths = [truth_of(episode) for episode in dataset.episodes]
    point = best_within(operating_points(probabilities, truths, model.period), false_alarms)
    reached = {"detected": rounded(point.detected), "false_alarms": rounded(point.false_alarms)}
    return replace(model, thresholds=point.thresholds, training={**model.training, **reached})


def _record(dataset: Dataset, grower: Grower) -> dict[str, Any]:
    """How the model was trained. It holds no path, time or core count, so that reruns match."""
    digest = hashlib.sha256(dataset.labels.tobytes())
    for episode in dataset.episodes:
        digest.update(episode.values.tobytes())
    settings = asdict(grower.settings)
    unused = {"jobs"} | {k for k in ("trees", "window", "time_limit", "delta") if not settings[k]}
    return {
        "options": {k: v for k, v in settings.items() if k not in unused},
        "episodes": len(dataset.episodes),
        "crossing_episodes": int((dataset.labels > 0).sum()),
        "data_sha256": digest.hexdigest(),
        "searches": len(grower.gaps),
        "unproven_searches": int(np.count_nonzero(grower.gaps)),
        "largest_gap": rounded(max(grower.gaps, default=0)),
    }
