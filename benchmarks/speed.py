"""Training beside a random forest, training at scale, and the monitor beside its peers."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from benchmarks.public import SEEDS, dataset_of, rival_error, validated
from benchmarks.synthetic import noisy_signals
from benchmarks.tables import print_table
from stl_predictor.data import Dataset
from stl_predictor.learning import Options, train
from stl_predictor.learning.training import compile_kernels
from stl_predictor.logic import Monitor, parse, to_rtamt
from stl_predictor.model import Predictor, load_model

DRIVING_FORMULA = parse(
    "(G[470,491] (z < 1.69) & G[473,490] (vy >= 3.31))"
    " | (!G[470,491] (z < 1.69) & F[473,491] (y < 10.54))"
)


def beside_a_forest(sets: dict[str, Dataset]) -> None:
    rows = []
    for name, dataset in sets.items():
        began = time.perf_counter()
        errors = [rival_error(RandomForestClassifier(random_state=s), dataset, 5, s) for s in SEEDS]
        forest = (time.perf_counter() - began) / len(SEEDS)
        one, every = (validated(dataset, 5, Options(method="offline", jobs=j)) for j in (1, -1))
        ratios = (f"{run['seconds'] / forest:.2f}" for run in (one, every))
        rows.append(
            [name, f"{every['mcr']:.2%}", f"{np.mean(errors):.2%}", f"{forest:.1f} s", *ratios]
        )
    header = ["Data", "Our MCR", "Forest's", "Forest's time", "Ours over it, one core", "All cores"]
    print_table(
        "`offline`, 5 folds, depth 3, 4 trees, beside the default random forest", header, rows
    )


def _training_cost(method: str, *shape: int) -> tuple[float, float, float]:
    """Seconds, and the process's peak in megabytes before the data is made and after training."""
    compile_kernels(Options(method=method).resolved())
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    dataset = dataset_of(*noisy_signals(*shape))
    began = time.perf_counter()
    train(dataset, Options(method=method))
    seconds = time.perf_counter() - began
    return seconds, before / 1024, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def at_scale() -> None:
    rows = []
    for method, episodes in (("offline", 1200), ("staged", 200), ("rules", 200)):
        for shape in ((episodes, 2, 200), (10 * episodes, 2, 200), (300, 6, 5000)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
                seconds, before, peak = fresh.submit(_training_cost, method, *shape).result()
            measured = f"{seconds:.2f} s", f"{peak:.0f} MB", f"{peak - before:.0f} MB"
            rows.append([method, " x ".join(map(str, shape)), *measured])
    header = ["Method", "Episodes x channels x samples", "Time", "Peak memory", "Above start-up"]
    print_table("Training once, on noisy data", header, rows)


Update = Callable[[int, dict[str, float]], object]


def _ours() -> Update:
    monitor = Monitor(DRIVING_FORMULA)
    return lambda _, sample: monitor.update(sample)


def _rtamt() -> Update:
    import rtamt

    specification = rtamt.StlDiscreteTimeOnlineSpecification()
    for channel in DRIVING_FORMULA.channels:
        specification.declare_var(channel, "float")
    specification.spec = to_rtamt(DRIVING_FORMULA)
    specification.parse()
    specification.pastify()
    return lambda step, sample: specification.update(step, list(sample.items()))


def _mstlo() -> Update:
    import mstlo_python as mstlo

    text = str(DRIVING_FORMULA).replace("&", "&&").replace("|", "||")
    monitor = mstlo.Monitor(mstlo.parse_formula(text), semantics="EagerQualitative")
    return lambda step, sample: [monitor.update(name, x, step) for name, x in sample.items()]


def _sentil() -> Update:
    import sentil

    return sentil.OnlineMonitor(to_rtamt(DRIVING_FORMULA).replace(":", ",")).update


def monitors() -> None:
    # This drive keeps the formula undecided until its horizon, so no monitor can stop early.
    drive = [{"z": 1.0 + step / 1e4, "vy": 4.0, "y": 20.0} for step in range(492)]
    costs = {}
    builders = {"ours": _ours, "rtamt": _rtamt, "mstlo": _mstlo, "sentil": _sentil}
    for name, build in builders.items():
        runs = []
        for _ in range(20):
            update, seconds = build(), []
            for part in (range(470), range(470, 492)):
                began = time.perf_counter()
                for step in part:
                    update(step, drive[step])
                seconds.append(time.perf_counter() - began)
            runs.append([sum(seconds) / 492, seconds[1] / 22])
        costs[name] = np.median(runs, axis=0)
    rows = [
        [
            name,
            *(f"{c * 1e6:.1f} us ({c / r:.3f})" for c, r in zip(cost, costs["rtamt"], strict=True)),
        ]
        for name, cost in costs.items()
    ]
    header = ["Monitor", "A sample (over rtamt's)", "While the windows are open"]
    print_table("Monitoring the paper's driving formula", header, rows)


def predictor() -> None:
    """What a node pays for a step: the answer, and then its texts."""
    model = load_model("sumo")
    walks = np.random.default_rng(0).normal(size=(5000, len(model.channels))).cumsum(axis=0)
    steps, rows = (np.abs(walks) % 30).tolist(), []
    for name, explains in (("The answer", False), ("With its formula and sentence", True)):
        running, began = Predictor(model), time.process_time()
        for step in steps:
            said = running.update(step)
            if explains:
                _ = said.formula, said.explanation
        rows.append([name, f"{(time.process_time() - began) / len(steps) * 1e6:.0f} us"])
    print_table(f"`Predictor`, with {len(model.primitives)} primitives", ["", "A step"], rows)


def main(naval: Dataset) -> None:
    noisy = noisy_signals(1200)
    shuffled = noisy[0], np.random.default_rng(0).permutation(noisy[1])
    sets = {
        "naval": naval,
        "noisy": dataset_of(*noisy),
        "noisy, random labels": dataset_of(*shuffled),
    }
    beside_a_forest(sets)
    monitors()
    predictor()
    at_scale()
