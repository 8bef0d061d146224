"""What one bag costs to read and score, and what a fleet's bags would take at that rate.

Run as `python -m benchmarks.fleet`. It needs the extra `cluster`.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path

from distributed import LocalCluster

from benchmarks.tables import print_table
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train
from stl_predictor.learning.methods import episodes
from stl_predictor.model import Model
from stl_predictor.parallel import cluster
from stl_predictor.scenario import simulate

FLEET = 100_000


def score(model: Model, bags: Sequence[Path]) -> None:
    evaluate(model, read_dataset(bags, ReadOptions(jobs=1)), jobs=1).summary()


def processor_seconds(work: Callable[[], object]) -> float:
    """Of this process alone, so that what a cluster's workers do is left out."""
    began = time.process_time()
    work()
    return time.process_time() - began


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def local_cluster() -> LocalCluster:
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=2, host="127.0.0.1", scheduler_kwargs=no_dashboard)


def time_row(cost: str, each: float) -> tuple[str, str, str]:
    return cost, f"{each * 1e3:.1f} ms", f"{each * FLEET / 60:.0f} min"


def size_row(cost: str, each: float) -> tuple[str, str, str]:
    return cost, f"{each / 1e3:.0f} kB", f"{each * FLEET / 1e9:.1f} GB"


def measure(bags: Sequence[Path]) -> None:
    dataset, count = read_dataset(bags), len(bags)
    model = train(dataset)
    reading = processor_seconds(lambda: read_dataset(bags, ReadOptions(jobs=1)))
    scoring = processor_seconds(lambda: evaluate(model, dataset, jobs=1).summary())
    with local_cluster() as local, cluster(local.scheduler_address):
        score(model, bags[:20])  # The workers import the package.
        undistributed = processor_seconds(lambda: score(model, bags))
    stored = sum(file.stat().st_size for bag in bags for file in bag.iterdir())
    # The slope between two sizes, so that what any run needs is not multiplied by the fleet.
    half = count // 2
    memory = peak_bytes(lambda: score(model, bags)) - peak_bytes(lambda: score(model, bags[:half]))
    print_table(
        f"Measured on {count:,} simulated bags of {dataset.lengths.mean():.0f} steps on average",
        ("Cost", "One bag", f"{FLEET:,} bags, extrapolated"),
        [
            time_row("Reading, on one core", reading / count),
            time_row("Scoring, on one core", scoring / count),
            time_row("Both on a cluster: client and scheduler", undistributed / count),
            size_row("On disk", stored / count),
            size_row("The client's memory, at its peak", memory / (count - half)),
        ],
    )
    signals = len(dataset.channels) + len(episodes.rates_of(dataset, Options().resolved()))
    most = episodes.MAX_VALUES // (signals * int(dataset.lengths.max()))
    print(f"\nTraining with the default options takes up to {most:,} such bags.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bags", type=int, default=500, help="how many to measure (default: 500)")
    count = parser.parse_args().bags
    with tempfile.TemporaryDirectory() as folder:
        measure(simulate(Path(folder), count, seed=0, jobs=-1))


if __name__ == "__main__":
    main()
