"""How fast track tables load beside pandas, and how that grows with their number.

Run as `python -m benchmarks.tracks FOLDER`, where the folder holds INTERACTION's `maps` and
`recorded_trackfiles`. Times are CPU time on one core.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.tables import print_table
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.data.traffic.maps import find_map
from stl_predictor.data.traffic.track_files import pedestrian_file

MOST_RATIO, MOST_GROWTH = 30, 12
COPIES = 10


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def loading(paths: Sequence[Path], context: bool, repeats: int) -> float:
    return seconds(lambda: read_dataset(paths, ReadOptions(context=context, jobs=1)), repeats)


def beside_pandas(folder: Path) -> None:
    files = sorted(folder.rglob("*_tracks_*.csv"))
    parsing = seconds(lambda: [pd.read_csv(file) for file in files], repeats=3)
    rows = []
    for channels, context in (("relative", False), ("context", True)):
        ours = loading([folder], context, repeats=2)
        rows.append(
            [channels, f"{ours:.1f}", f"{parsing:.2f}", f"{ours / parsing:.1f}", MOST_RATIO]
        )
    header = ["Channels", "Loading, s", "pandas, s", "Ratio", "Target"]
    print_table(f"{len(files)} track files", header, rows)


def growth(folder: Path) -> None:
    """One recording of each site, against copies of it."""
    firsts = {file.parent: file for file in sorted(folder.rglob("vehicle_tracks_*.csv"))}
    with tempfile.TemporaryDirectory() as scratch:
        copies = [Path(scratch, str(number)) for number in range(COPIES)]
        for copy in copies:
            for site, vehicles in firsts.items():
                (target := copy / site.name).mkdir(parents=True)
                for file in (vehicles, pedestrian_file(vehicles)):
                    if file and file.exists():
                        shutil.copy(file, target)
                if road_map := find_map(vehicles):
                    shutil.copy(road_map, target / f"map{road_map.suffix}")
        # A mean, so that both figures carry the same share of the machine's noise.
        few = statistics.mean(loading([copy], context=True, repeats=1) for copy in copies)
        many = loading(copies, context=True, repeats=1)
    print_table(
        f"{len(firsts)} recordings, and {COPIES} times as many",
        ["Few, s", "Many, s", "Ratio", "Target"],
        [[f"{few:.2f}", f"{many:.1f}", f"{many / few:.1f}", MOST_GROWTH]],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    beside_pandas(folder)
    growth(folder)


if __name__ == "__main__":
    main()
