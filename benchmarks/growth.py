"""The time and memory that `sliding` takes to learn from ten hours, and from a hundred."""

import logging
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.rivals import truth_at, windows_of
from benchmarks.tables import print_table
from stl_predictor.data import Dataset
from stl_predictor.learning import Options, train
from stl_predictor.scenario import simulate_dataset

SLIDING = Options(method="sliding")
THINNING = 5


def _ours(dataset: Dataset, copies: int) -> tuple[float, float]:
    """Seconds, and the process's peak in gigabytes. Each copy of the drives gets its own noise."""
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(0)
    drives = [
        replace(drive, values=drive.values + rng.normal(0, 0.01, drive.values.shape))
        for drive in dataset.episodes * copies
    ]
    began = time.perf_counter()
    train(replace(dataset, episodes=tuple(drives)), SLIDING)
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def ours(dataset: Dataset, copies: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        return fresh.submit(_ours, dataset, copies).result()


def boosting(dataset: Dataset) -> float:
    """Every fifth window is enough for it, and favours it."""
    windows = windows_of(dataset, lag=dataset.period, every=THINNING)
    began = time.perf_counter()
    HistGradientBoostingClassifier(random_state=0).fit(windows, truth_at(dataset, THINNING))
    return time.perf_counter() - began


def main() -> None:
    rows = []
    for name, context in (("relative", False), ("context", True)):
        dataset = simulate_dataset(30, 0, 1200, context=context, jobs=-1)
        (ten, _), (hundred, peak), rival = ours(dataset, 1), ours(dataset, 10), boosting(dataset)
        short = f"{ten:.1f} s", f"{rival:.1f} s", f"{ten / rival:.2f}"
        rows.append([name, *short, f"{hundred:.0f} s", f"{hundred / ten:.1f}", f"{peak:.1f} GB"])
    header = ["Channels", "10 h", "Gradient boosting", "Ratio", "100 h", "Over 10 h", "Peak memory"]
    print_table("Training on the built-in town at 20 Hz", header, rows)


if __name__ == "__main__":
    main()
