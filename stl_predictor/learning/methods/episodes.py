"""What the methods that judge whole episodes share."""

from collections.abc import Iterable

import numpy as np

from stl_predictor.arrays import Floats, rounded
from stl_predictor.data.dataset import Dataset, stated_groups
from stl_predictor.errors import DataError
from stl_predictor.learning.folds import groups_of
from stl_predictor.learning.leaks import leak_warnings
from stl_predictor.learning.methods.method import check_size
from stl_predictor.learning.options import Settings
from stl_predictor.learning.rate_channels import rates_for_trees
from stl_predictor.learning.trees.search.problem import RankedSignals, Sample
from stl_predictor.learning.tuning import TUNING
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.definition.ensemble import Stage, has_evidence
from stl_predictor.model.labels import NAMES
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.stamps import SECOND

MAX_VALUES = 100_000_000
"""Steps times channels, rates included. Training takes about 50 bytes a value."""
SURE_ENOUGH = Thresholds(TUNING.sure_of_a_signal, rounded(1 - TUNING.sure_of_a_signal))


def check(dataset: Dataset, settings: Settings) -> None:
    labels, rows = dataset.labels, len(dataset.channels) + len(rates_of(dataset, settings))
    check_size(int(dataset.lengths.max()) * len(labels) * rows, MAX_VALUES)
    if len(set(labels)) == 1:
        raise DataError(
            f"there is one class only: all {len(labels)} episodes are {NAMES[labels[0]]}. "
            "Add the other, or learn from long drives with --method sliding"
        )


def doubts(dataset: Dataset) -> list[str]:
    is_split = (groups_of(dataset) != stated_groups(dataset.episodes)).any()
    split = "one bag or group holds all of a class, so folds will not keep it whole"
    return [split] * bool(is_split) + leak_warnings(dataset)


def rates_of(dataset: Dataset, settings: Settings) -> tuple[Rate, ...]:
    span = max(2, int(dataset.lengths.max()) // TUNING.trends_in_an_episode)
    return rates_for_trees(dataset, span) if settings.rates else ()


def are_whole_signals(dataset: Dataset) -> bool:
    """Whether they are recordings to be sorted into classes, which no node could run on."""
    is_recorded_only = not any(channel.topic for channel in dataset.channels)
    return is_recorded_only and (dataset.period >= SECOND or not np.ptp(dataset.lengths))


def blank_model(dataset: Dataset, settings: Settings, thresholds: Thresholds) -> Model:
    """A model that lacks only its trees or formula."""
    return Model(
        method=settings.method,
        channels=dataset.channels,
        period=dataset.period,
        steps=int(dataset.lengths.max()),
        rates=rates_of(dataset, settings),
        thresholds=thresholds,
        prior=rounded(float(np.mean(dataset.labels > 0))),
        whole_signals=are_whole_signals(dataset),
    )


def telling(stages: Iterable[Stage]) -> tuple[Stage, ...]:
    return tuple(stage for stage in stages if has_evidence(stage.voters))


def held_to(values: Floats, steps: int) -> Floats:
    """Holds the last sample of an episode, [channels, steps], that ends before `steps`."""
    missing = steps - values.shape[-1]
    return np.pad(values, ((0, 0), (0, missing)), mode="edge") if missing > 0 else values


def side_by_side(dataset: Dataset) -> Floats:
    """[episodes, channels, steps]."""
    longest = int(dataset.lengths.max())
    return np.stack([held_to(episode.values, longest) for episode in dataset.episodes])


def sample_of(dataset: Dataset, model: Model) -> Sample:
    """Every episode, ranked for the search."""
    signal = model.signal(side_by_side(dataset))
    names, labels = [name for name in signal if name != model.clock], dataset.labels
    values = np.stack([signal[name] for name in names], axis=1)
    return Sample.of(RankedSignals(values, names), values.shape[-1], np.arange(len(labels)), labels)
