"""Alarms on unseen drives, beside rivals with the same channels and the same budgets.

Run as `python -m benchmarks.alarms town`, `... sumo`, or `... FOLDER` for real sites, one a folder.
"""

import argparse
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from string import digits
from typing import NamedTuple

import numpy as np
from sklearn.metrics import average_precision_score

from benchmarks import rivals
from benchmarks.tables import print_table
from stl_predictor.arrays import Floats
from stl_predictor.counting.alarms import DEADLINE, best_within
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.data import Dataset, ReadOptions, read_dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.evaluation.crossing_kinds import KINDS
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES, UNKNOWN
from stl_predictor.scenario import simulate_dataset

SEEDS = (10, 11, 12)
"""None of them was used in choosing the defaults."""

Split = tuple[Dataset, Dataset]
Learner = Callable[[Dataset], list[rivals.Detector]]


class Result(NamedTuple):
    """Of one detector on one split's unseen drives."""

    detector: rivals.Detector
    steps: CountedSteps
    labels: Floats
    delays: Floats
    """For each crossing whose beginning is known. NaN if it was missed."""
    false_alarms: int
    precision: float
    best_in_time: float
    """With the threshold for the largest budget chosen on these drives."""


def result_of(detector: rivals.Detector, unseen: Dataset) -> Result:
    votes, answers = detector.run(unseen)
    scorer = rivals.scorer_of(unseen, votes)
    steps, is_known = scorer.steps, ~np.isnan(scorer.votes)
    labels = steps.pick(answers)
    labels[steps.stale] = UNKNOWN
    alarms = scorer.alarms(labels == CROSSING)
    return Result(
        detector,
        steps,
        labels,
        alarms.delays[steps.crossings.is_timed],
        len(alarms.false),
        average_precision_score(steps.truth[is_known], scorer.votes[is_known]),
        best_within(scorer.operating_points(DEADLINE), rivals.BUDGETS[-1]).in_time,
    )


def alarm_cell(results: Sequence[Result]) -> str:
    """The share in time, the median delay, and the false alarms an hour, of all splits together."""
    delays = np.concatenate([result.delays for result in results])
    false = sum(r.false_alarms for r in results) / sum(r.steps.hours for r in results)
    delay = "no alarm" if np.isnan(delays).all() else f"{np.nanmedian(delays):.1f} s"
    return f"{np.mean(delays <= DEADLINE):.1%}, {delay}, {false:.1f}"


def shares(results: Iterable[Result], label: int) -> tuple[float, float]:
    """Of this answer in crossings and otherwise, as means over the splits."""
    both = [
        [np.mean(r.labels[where] == label) for where in (r.steps.past_reaction(), ~r.steps.truth)]
        for r in results
    ]
    return tuple(np.mean(both, axis=0))


def row_of(by_budget: Sequence[Sequence[Result]]) -> list[str]:
    results = by_budget[-1]
    sizes = [len(r.detector.model.primitives) for r in results if r.detector.model]
    seconds = [result.detector.seconds for result in results]
    best = np.average([r.best_in_time for r in results], weights=[len(r.delays) for r in results])
    return [
        f"{min(sizes)} to {max(sizes)}" if any(sizes) else "",
        f"{np.mean([result.precision for result in results]):.3f}",
        *map(alarm_cell, by_budget),
        f"{best:.1%}",
        "{:.1%} / {:.1%}".format(*shares(results, CLEAR)),
        f"{np.mean(seconds):.1f} s" if any(seconds) else "",
    ]


def split_row(results: Sequence[Result]) -> list[str]:
    return [
        f"{r.precision:.3f}, {r.best_in_time:.1%}, {r.false_alarms / r.steps.hours:.1f}"
        for r in results
    ]


def print_answers(results: Sequence[Result], splits: Sequence[Split]) -> None:
    rows = [
        [NAMES[label], *(f"{share:.0%}" for share in shares(results, label))]
        for label in (CROSSING, UNKNOWN, CLEAR)
    ]
    print_table("The formula's answers", ["Answer", "In crossings", "Otherwise"], rows)
    by_split = [
        evaluate(result.detector.model, unseen).summary()["kinds"]
        for result, (_, unseen) in zip(results, splits, strict=True)
    ]
    rows = []
    for kind, text in KINDS.items():
        counts = [kinds[kind]["crossings"] for kinds in by_split]
        if any(counts):
            in_time = np.average([kinds[kind]["in_time"] or 0 for kinds in by_split], None, counts)
            rows.append([text, sum(counts), f"{in_time:.0%}"])
    print_table("Its alarms by kind", ["The lead", "Crossings", "In time"], rows)


def learners(context: bool, is_town: bool, released: Path | None) -> dict[str, Learner]:
    found: dict[str, Learner] = {"Formula": rivals.formula}
    if context:
        found["Formula, `--max-primitives 3`"] = partial(rivals.formula, most=3)
    if context or is_town:  # Only in the town do the relative channels tell enough to compare.
        if released:
            found["Weighted vote"] = partial(rivals.released_vote, released)
        found["Gradient boosting"] = rivals.gradient_boosting
        if context:
            found["Hand-written rule"] = rivals.stopping_for_a_crosswalk
        else:
            found["Time to collision"] = rivals.time_to_collision
    return found


def compare(title: str, splits: Sequence[Split], named: dict[str, Learner]) -> list[Result]:
    """Gives the formula's results at the largest budget."""
    results = {}
    for name, learner in named.items():
        by_split = ([result_of(each, unseen) for each in learner(seen)] for seen, unseen in splits)
        results[name] = list(zip(*by_split, strict=True))
    ours = results["Formula"][-1]
    print_table(
        f"{title}: {sum(len(r.delays) for r in ours)} crossings in "
        f"{sum(r.steps.hours for r in ours):.1f} h with a lead; chance's precision is "
        f"{np.mean([r.steps.truth.mean() for r in ours]):.3f}",
        [
            *("Detector", "Conditions", "Average precision"),
            *(f"Budget of {budget}" for budget in rivals.BUDGETS),
            *(f"Best within {rivals.BUDGETS[-1]}", "`clear`", "Training"),
        ],
        ([name, *row_of(by_budget)] for name, by_budget in results.items()),
    )
    print_table(
        "By split: average precision, best in time, and false alarms on the largest budget",
        ["Detector", *map(str, range(len(splits)))],
        ([name, *split_row(by_budget[-1])] for name, by_budget in results.items()),
    )
    return list(ours)


def simulated(world: str, context: bool) -> list[Split]:
    """Ten hours for each seed. Each is learned from once, and scored once."""
    drives, seconds = (120, 300) if world == "sumo" else (30, 1200)
    sets = [simulate_dataset(drives, s, seconds, world=world, context=context) for s in SEEDS]
    return list(zip(sets, sets[1:] + sets[:1], strict=True))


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
    parser.add_argument("--released", type=Path, help="a checkout whose `sliding` is a vote")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    traffic = arguments.traffic
    for name, context in (("Context channels", True), ("Relative channels", False)):
        if traffic in ("town", "sumo"):
            splits = simulated("kinematic" if traffic == "town" else traffic, context)
        else:
            splits = by_site(read_sites(Path(traffic), context))
        ours = compare(name, splits, learners(context, traffic == "town", arguments.released))
        if context:
            print_answers(ours, splits)


if __name__ == "__main__":
    main()
