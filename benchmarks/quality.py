"""How early, how accurate and how honest the default methods are on episodes."""

import logging
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier

from benchmarks.public import (
    SEEDS,
    data_folder,
    dataset_of,
    flattened,
    mean_of,
    rival_error,
    validated,
)
from benchmarks.synthetic import noisy_signals
from benchmarks.tables import print_table
from stl_predictor.data import Dataset, read_dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.methods.episodes import side_by_side
from stl_predictor.learning.training import compile_kernels
from stl_predictor.scenario import simulate_dataset

UCR = ("GunPoint", "ItalyPowerDemand", "ECG200", "TwoLeadECG")
FEW = 20


def cross_validated(folder: Path) -> None:
    rows = []
    refined = Options(method="offline", depth=2, trees=1, refine=True)
    for file, folds, flags, options in (
        ("naval.mat", 3, "", Options()),
        ("naval.mat", 3, "`--no-rates`", Options(rates=False)),
        ("naval.mat", 5, "`--method offline --depth 2 --trees 1 --refine`", refined),
        ("carla300_yz.npz", 5, "", Options()),
        ("carla60.mat", 5, "", Options()),
        ("pie.npz", 5, "", Options()),
    ):
        dataset = read_dataset(folder / file)
        ours, share = validated(dataset, folds, options), np.mean(dataset.labels > 0)
        rival = np.mean([rival_error(_extra_trees(seed), dataset, folds, seed) for seed in SEEDS])
        errors = (ours["mcr"], ours["imcr"], rival, min(share, 1 - share))
        rows.append(
            [file, folds, flags, *(f"{e:.2%}" for e in errors), f"{ours['primitives']:.1f}"]
        )
    header = [
        "Data",
        "Folds",
        "Options",
        "MCR",
        "IMCR",
        "Extra trees' MCR",
        "Majority's",
        "Primitives",
    ]
    print_table("Cross-validation", header, rows)


def official_splits(folder: Path) -> None:
    errors = {}
    for name in UCR:
        seen, unseen = (read_dataset(folder / f"{name}_{part}.npz") for part in ("train", "test"))
        errors[name] = np.mean([_test_errors(seen, unseen, seed) for seed in SEEDS], axis=0)
    errors["Mean"] = np.mean(list(errors.values()), axis=0)
    rows = [[name, *(f"{error:.1%}" for error in row)] for name, row in errors.items()]
    header = ["Data", "Default", "Extra trees", f"Default, from {FEW}", f"`offline`, from {FEW}"]
    print_table("Test error on the UCR sets", header, rows)


def _test_errors(seen: Dataset, unseen: Dataset, seed: int) -> list[float]:
    def error(dataset: Dataset, method: str | None = None) -> float:
        return evaluate(train(dataset, Options(method=method, seed=seed)), unseen).summary()["mcr"]

    rival = _extra_trees(seed).fit(flattened(seen), seen.labels)
    few = seen.subset(np.random.default_rng(seed).permutation(len(seen.episodes))[:FEW])
    theirs = 1 - rival.score(flattened(unseen), unseen.labels)
    return [error(seen), theirs, error(few), error(few, "offline")]


def random_labels() -> None:
    summaries = []
    for seed in SEEDS:
        values, _ = noisy_signals(300, samples=100, seed=seed)
        labels = np.random.default_rng(seed).permutation(np.resize([1, -1], 300))
        summaries.append(validated(dataset_of(values, labels), 5, Options(), range(seed, seed + 1)))
    ours = mean_of(summaries)
    row = [f"{ours['unknown']:.1%}", f"{ours['brier']:.4f}", 0.25]
    print_table("Random labels: 300 x 2 x 100, 5 folds", ["Unknown", "Brier", "The prior's"], [row])


def simulated() -> None:
    compile_kernels(Options(method="offline").resolved())
    sets = [simulate_dataset(300, seed) for seed in range(10, 16)]
    styles = ("{:.1%}", "{:.1%}", "{:.2f}", "{:.1f}", "{:.1%}", "{:.1%}", "{:.2f} s", "{:.1f}")
    rows = []
    for count in (12, 20, 40, 300):
        runs = [_short_drives(seen.subset(range(count)), unseen) for seen, unseen in pairwise(sets)]
        rows.append([count, *map(str.format, styles, np.mean(runs, axis=0))])
    header = ["Drives", "MCR", "IMCR", "Reversals a drive", "Conditions", "`offline`'s MCR"]
    header += ["Its IMCR", "Training", "Over a random forest's"]
    print_table("Simulated drives, scored on 300 others: means of five seeds", header, rows)


def _short_drives(seen: Dataset, unseen: Dataset) -> list[float]:
    began = time.process_time()
    model = train(seen)
    trained = time.process_time()
    flat = side_by_side(seen).reshape(len(seen.episodes), -1)
    RandomForestClassifier(random_state=0).fit(flat, seen.labels)
    seconds, forest = trained - began, time.process_time() - trained
    ours = evaluate(model, unseen).summary()
    papers = evaluate(train(seen, Options(method="offline")), unseen).summary()
    scores = [ours[key] for key in ("mcr", "imcr", "reversals", "primitives")]
    return [*scores, papers["mcr"], papers["imcr"], seconds, seconds / forest]


def _extra_trees(seed: int) -> ExtraTreesClassifier:
    return ExtraTreesClassifier(random_state=seed)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    public = data_folder(__doc__)
    official_splits(public)
    random_labels()
    simulated()
    cross_validated(public)
