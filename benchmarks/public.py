"""What the benchmarks on the public data share. docs/benchmarks.md has its sources."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stl_predictor.arrays import Floats, Indices
from stl_predictor.data import Dataset, Episode
from stl_predictor.evaluation import cross_validate
from stl_predictor.learning import Options
from stl_predictor.learning.folds import groups_of, make_folds
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND

SEEDS = range(3)


def data_folder(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="holds naval.mat and the other public files")
    return parser.parse_args().folder


def dataset_of(values: Floats, labels: Indices) -> Dataset:
    channels = tuple(Channel(f"s{i}") for i in range(values.shape[1]))
    episodes = (Episode(str(i), values[i], int(label)) for i, label in enumerate(labels))
    return Dataset(channels, SECOND, tuple(episodes))


def flattened(dataset: Dataset) -> Floats:
    return np.stack([episode.values.ravel() for episode in dataset.episodes])


def mean_of(summaries: list[dict[str, Any]]) -> dict[str, float]:
    keys = ("mcr", "imcr", "brier", "unknown", "primitives", "seconds")
    return {key: float(np.mean([summary[key] for summary in summaries])) for key in keys}


def validated(
    dataset: Dataset, folds: int, options: Options, seeds: range = SEEDS
) -> dict[str, float]:
    runs = (cross_validate(dataset, replace(options, seed=seed), folds) for seed in seeds)
    return mean_of([run.summary() for run in runs])


def rival_error(rival: Any, dataset: Dataset, folds: int, seed: int) -> float:
    """A scikit-learn classifier's error on the flattened signals, on the same folds as ours."""
    inputs, labels = flattened(dataset), dataset.labels
    wrong = 0
    for seen, held in make_folds(labels, groups_of(dataset), folds, seed):
        wrong += (rival.fit(inputs[seen], labels[seen]).predict(inputs[held]) != labels[held]).sum()
    return wrong / len(labels)
