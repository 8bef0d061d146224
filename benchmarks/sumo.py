"""How long ten ego-hours of SUMO traffic take to write, and what is in them.

Run as `python -m benchmarks.sumo`. It needs the extra `sumo`, and 1.5 GB of temporary space.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from stl_predictor.arrays import runs
from stl_predictor.data import Dataset, ReadOptions, read_dataset
from stl_predictor.scenario import simulate
from stl_predictor.signals.stamps import SECOND

DRIVE_SECONDS = 300
CRAWL = 2.0
"""In m/s."""


def slowest_in_each_crossing(dataset: Dataset) -> list[float]:
    speeds = []
    for episode in dataset.episodes:
        crossings = zip(*runs(episode.truth), strict=True)
        speeds += [episode.values[0, first:end].min() for first, end in crossings]
    return speeds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10.0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    drives = round(arguments.hours * 3600 / DRIVE_SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        bags = simulate(Path(folder), drives, 0, DRIVE_SECONDS, arguments.jobs, world="sumo")
        written = time.perf_counter()
        dataset = read_dataset(bags, ReadOptions(context=True, jobs=arguments.jobs))
        read = time.perf_counter()
        size = sum(file.stat().st_size for bag in bags for file in bag.iterdir())
    truth = np.concatenate([episode.truth for episode in dataset.episodes])
    with_lead = len(truth) * dataset.period / SECOND / (drives * DRIVE_SECONDS)
    slowest = np.array(slowest_in_each_crossing(dataset))
    print_table(
        f"{arguments.hours:g} ego-hours of SUMO traffic, with --jobs {arguments.jobs}",
        ("Measure", "Value"),
        [
            ("Simulating and writing", f"{written - began:.0f} s"),
            ("Reading the context channels", f"{read - written:.0f} s"),
            ("On disk", f"{size / 1e9:.2f} GB"),
            ("Towns", str(len({episode.group for episode in dataset.episodes}))),
            ("Time with a lead", f"{with_lead:.0%}"),
            ("Episodes", str(len(dataset.episodes))),
            ("Steps whose truth is true", f"{truth.mean():.1%}"),
            ("Crossings", str(len(slowest))),
            (f"Of those, the lead stays above {CRAWL:g} m/s", f"{(slowest > CRAWL).mean():.0%}"),
        ],
    )


if __name__ == "__main__":
    main()
