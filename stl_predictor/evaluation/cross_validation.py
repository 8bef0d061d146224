"""Scores a way of learning, each episode by a model that did not see it."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stl_predictor.arrays import Indices
from stl_predictor.data import Dataset
from stl_predictor.data.dataset import independent_groups, stated_groups
from stl_predictor.errors import DataError, OptionError
from stl_predictor.evaluation.outcomes import Outcome, outcomes_of
from stl_predictor.evaluation.scoring import Evaluation
from stl_predictor.learning import Options
from stl_predictor.model import Thresholds
from stl_predictor.parallel import fan_out

logger = logging.getLogger(__name__)


def cross_validate(
    dataset: Dataset,
    options: Options | None = None,
    folds: int = 5,
    adjust: Callable[[Thresholds], Thresholds] | None = None,
) -> Evaluation:
    """The folds are stratified and keep groups whole. `adjust` changes each model's thresholds."""
    # Here, so that evaluating a finished model needs neither numba nor scikit-learn.
    from stl_predictor.learning import training
    from stl_predictor.learning.folds import make_folds

    if folds < 2:
        raise OptionError(f"cross-validation needs 2 folds or more, not {folds}")
    settings = training.reviewed(dataset, options or Options())
    groups = _groups(dataset, settings.method == "sliding", folds)
    training.compile_kernels(settings)

    began = time.perf_counter()
    splits = make_folds(dataset.labels, groups, folds, settings.seed)
    learn = partial(training.fit_part, settings=replace(settings, jobs=1))
    try:
        models = fan_out(learn, [dataset.subset(s) for s, _ in splits], settings.jobs, "Folds")
    except DataError as cause:
        raise DataError(f"with one of {folds} folds held out, {cause}") from None
    if adjust:
        models = [replace(model, thresholds=adjust(model.thresholds)) for model in models]
    outcomes: dict[int, Outcome] = {}
    for model, (_, held) in zip(models, splits, strict=True):
        outcomes |= dict(
            zip(held, outcomes_of(model, dataset.subset(held), settings.jobs), strict=True)
        )
    seconds = time.perf_counter() - began
    training.report_searches(*models)
    return Evaluation(
        tuple(models), tuple(outcomes[i] for i in sorted(outcomes)), seconds, settings.deadline
    )


def _groups(dataset: Dataset, sliding: bool, folds: int) -> Indices:
    """A long drive holds both classes whatever its label, so its groups matter more than strata."""
    from stl_predictor.learning.folds import groups_of, most_folds

    groups = independent_groups(dataset.episodes) if sliding else groups_of(dataset)
    if sliding and not stated_groups(dataset.episodes).any():
        logger.warning("all the episodes are of one bag or group, so folds will not keep it whole")
    most = groups.max() + 1 if sliding else most_folds(dataset.labels, groups)
    if most < folds:
        lacking = "the drives come" if sliding else "one class comes"
        raise DataError(
            f"too few episodes for {folds} folds: {lacking} from only {most} bags, "
            "groups or episodes. Add more, or lower --folds"
        )
    return groups
