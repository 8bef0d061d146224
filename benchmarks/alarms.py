"""Alarms on unseen drives, beside rivals with the same channels and the same budgets.

Run as `python -m benchmarks.alarms town`, `... sumo`, or `... FOLDER` for real sites, one a folder.
"""

import argparse
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from string import digits

import numpy as np
from sklearn.metrics import average_precision_score

from benchmarks import rivals
from benchmarks.tables import print_table
from stl_predictor.data import Dataset, ReadOptions, read_dataset
from stl_predictor.data.dataset import stated_groups
from stl_predictor.learning.folds import make_folds
from stl_predictor.scenario import simulate_dataset

SEEDS = (10, 11, 12)
"""None of them was used in choosing the defaults."""

Split = tuple[Dataset, Dataset]
Learner = Callable[[Dataset], list[rivals.Detector]]

ON_CONTEXT: dict[str, Learner] = {
    "Rules, context": rivals.rules,
    "Gradient boosting, context": rivals.gradient_boosting,
    "Hand-written rule, context": rivals.stopping_for_a_crosswalk,
}
ON_RELATIVE: dict[str, Learner] = {"Rules, relative": rivals.rules}
RIVALS_ON_RELATIVE: dict[str, Learner] = {
    "Gradient boosting, relative": rivals.gradient_boosting,
    "Time to collision, relative": rivals.time_to_collision,
}


def row_of(learner: Learner, splits: Sequence[Split]) -> list[str]:
    """Shares and rates are pooled over the splits, and the other figures are their means."""
    results, precisions, sizes, at_best = [], [], [], []
    for seen, unseen in splits:
        detectors = learner(seen)
        votes = [detector.votes(unseen) for detector in detectors]
        drives = [rivals.drives_of(unseen, each) for each in votes]
        results.append([(d, d.at(x.thresholds)) for d, x in zip(drives, detectors, strict=True)])
        truth = rivals.truth_at(unseen)
        precisions.append(average_precision_score(truth, np.concatenate(votes[-1])))
        points = drives[-1].points_within(rivals.BUDGETS[-1])
        at_best.append(max(point.in_time for point in points))
        sizes.append(detectors[-1].primitives)
    cells = [f"{np.mean(sizes):.0f}" if any(sizes) else "", f"{np.mean(precisions):.3f}"]
    for by_split in zip(*results, strict=True):
        scored, reached = zip(*by_split, strict=True)
        crossings = [each.crossings for each in scored]
        in_time = np.average([point.in_time for point in reached], weights=crossings)
        false = np.average([p.false_alarms for p in reached], weights=[d.hours for d in scored])
        delays = [point.delay for point in reached if point.detected]
        cells += [f"{in_time:.1%}", f"{np.mean(delays):.1f} s" if delays else "", f"{false:.1f}"]
    cells.append(f"{np.average(at_best, weights=crossings):.1%}")
    each = ", ".join(f"{precision:.3f}" for precision in precisions)
    return [*cells, each, ", ".join(f"{r[-1][1].false_alarms:.1f}" for r in results)]


def compare(title: str, splits_of: Callable[[bool], list[Split]]) -> None:
    rows = []
    # Only in the town do the relative channels tell enough for a comparison.
    on_relative = ON_RELATIVE | RIVALS_ON_RELATIVE if title == "town" else ON_RELATIVE
    for context, learners in ((True, ON_CONTEXT), (False, on_relative)):
        splits = splits_of(context)
        rows += [[name, *row_of(learner, splits)] for name, learner in learners.items()]
    unseen = [rivals.drives_of(d, [np.zeros(n) for n in d.lengths]) for _, d in splits]
    chance = np.mean([rivals.truth_at(dataset).mean() for _, dataset in splits])
    header = ["Detector", "Primitives", "Average precision"]
    for budget in rivals.BUDGETS:
        header += [f"In time at {budget}", "Delay", "False an hour"]
    print_table(
        f"{title}: {sum(d.crossings for d in unseen)} crossings in "
        f"{sum(d.hours for d in unseen):.1f} h with a lead; chance's precision is {chance:.3f}",
        [
            *header,
            "With the best threshold",
            "Precision by split",
            f"False at {rivals.BUDGETS[-1]} by split",
        ],
        rows,
    )


def simulated(world: str, context: bool) -> list[Split]:
    """Ten hours for each seed. Each is learned from once, and scored once."""
    drives, seconds = (120, 300) if world == "sumo" else (30, 1200)
    sets = [simulate_dataset(drives, s, seconds, world=world, context=context) for s in SEEDS]
    return list(zip(sets, sets[1:] + sets[:1], strict=True))


def by_recording(dataset: Dataset) -> list[Split]:
    folds = make_folds(dataset.labels, stated_groups(dataset.episodes), 3, seed=0)
    return [(dataset.subset(seen), dataset.subset(held)) for seen, held in folds]


def read_sites(folder: Path, context: bool) -> Dataset:
    """Each group becomes `site/recording`. Folders that differ in a last digit are one site."""
    episodes = []
    for site in sorted(filter(Path.is_dir, folder.iterdir())):
        dataset, place = read_dataset(site, ReadOptions(context=context)), site.name.rstrip(digits)
        episodes += [replace(e, group=f"{place}/{site.name} {e.group}") for e in dataset.episodes]
    return replace(dataset, episodes=tuple(episodes))


def by_site(dataset: Dataset) -> list[Split]:
    sites = np.array([episode.group.partition("/")[0] for episode in dataset.episodes])
    print(f"\nThe sites, in order: {', '.join(np.unique(sites))}")
    return [
        (dataset.subset(np.flatnonzero(sites != s)), dataset.subset(np.flatnonzero(sites == s)))
        for s in np.unique(sites)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traffic", metavar="town|sumo|FOLDER")
    traffic = parser.parse_args().traffic
    logging.disable(logging.WARNING)
    if traffic in ("town", "sumo"):
        world = "kinematic" if traffic == "town" else traffic
        compare(traffic, lambda context: simulated(world, context))
        return
    real = {context: read_sites(Path(traffic), context) for context in (True, False)}
    compare("By unseen site", lambda context: by_site(real[context]))
    compare("By unseen recording", lambda context: by_recording(real[context]))


if __name__ == "__main__":
    main()
