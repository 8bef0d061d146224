"""How early, how accurate and how honest the default method is, as a mean over three seeds."""

import logging
import time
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
from stl_predictor.data import read_dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.methods.episodes import side_by_side
from stl_predictor.learning.training import compile_kernels
from stl_predictor.scenario import simulate_dataset

UCR = ("GunPoint", "ItalyPowerDemand", "ECG200", "TwoLeadECG")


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
        ours = [evaluate(train(seen, Options(seed=s)), unseen).summary()["mcr"] for s in SEEDS]
        rivals = (_extra_trees(seed).fit(flattened(seen), seen.labels) for seed in SEEDS)
        theirs = [1 - rival.score(flattened(unseen), unseen.labels) for rival in rivals]
        errors[name] = np.mean(ours), np.mean(theirs)
    errors["Mean"] = tuple(np.mean(list(errors.values()), axis=0))
    rows = [[name, *(f"{error:.1%}" for error in pair)] for name, pair in errors.items()]
    print_table("Test error on the UCR sets", ["Data", "Ours", "Extra trees"], rows)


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
    compile_kernels(Options().resolved())
    rows = []
    for seed in SEEDS:
        seen, unseen = (simulate_dataset(300, 10 + 2 * seed + part) for part in (0, 1))
        began = time.perf_counter()
        model = train(seen, Options(seed=seed))
        trained = time.perf_counter()
        RandomForestClassifier(random_state=seed).fit(
            side_by_side(seen).reshape(300, -1), seen.labels
        )
        seconds, forest = trained - began, time.perf_counter() - trained
        ours = evaluate(model, unseen).summary()
        scores = [ours[key] for key in ("mcr", "imcr", "reversals", "primitives")]
        rows.append([*scores, seconds, seconds / forest])
    styles = ("{:.1%}", "{:.1%}", "{:.2f}", "{:.0f}", "{:.1f} s", "{:.1f}")
    print_table(
        "300 simulated drives, scored on 300 others",
        ["MCR", "IMCR", "Reversals a drive", "Primitives", "Training", "Over a random forest's"],
        [[style.format(x) for style, x in zip(styles, np.mean(rows, axis=0), strict=True)]],
    )


def _extra_trees(seed: int) -> ExtraTreesClassifier:
    return ExtraTreesClassifier(random_state=seed)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    public = data_folder(__doc__)
    official_splits(public)
    random_labels()
    simulated()
    cross_validated(public)
