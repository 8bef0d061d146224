"""The paper's particle swarm solver, on pyswarms."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import missing_extra
from stl_predictor.learning.trees.search.problem import Family, Problem, Split, Window
from stl_predictor.logic.primitives import Primitive

PARTICLES, ITERATIONS = 24, 30
# Clerc's constriction coefficients.
SWARM = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
# pyswarms cannot compare infinite costs.
NO_SPLIT = 1e300

_globals_lock = threading.Lock()


def solve_pso(problem: Problem, seed: int) -> Split:
    if not problem.inners:
        return Split(None)
    best, primitive = NO_SPLIT, None
    with _contained(seed):
        try:
            from pyswarms.single import GlobalBestPSO
        except ImportError as cause:
            raise missing_extra("--solver pso", "solvers") from cause
        for family in problem.families:
            for dual in problem.duals:
                decode = partial(_decode, problem, family, dual)
                swarm = GlobalBestPSO(PARTICLES, 4, SWARM, (np.zeros(4), np.ones(4)))
                cost, position = swarm.optimize(
                    lambda points, decode=decode: np.minimum(
                        [problem.cost(decode(point)) for point in points], NO_SPLIT
                    ),
                    ITERATIONS,
                    verbose=False,
                )
                if cost < best:
                    best, primitive = cost, decode(position)
    return Split(primitive)


def _decode(problem: Problem, family: Family, dual: bool, point: Floats) -> Primitive:
    """Maps the unit cube onto the primitives whose threshold lies among the episodes' values."""

    def pick(share: float, choices: range) -> int:
        return choices[min(int(share * len(choices)), len(choices) - 1)]

    one_end, other_end, inner_share, level_share = point
    inner = pick(inner_share, problem.inners)
    steps = range(problem.sample.steps - inner)
    start, end = sorted([pick(one_end, steps), pick(other_end, steps)])
    window = Window(start, end, inner)
    values = problem.window_value(family, window)
    return problem.primitive(family, window, values.min() + level_share * np.ptp(values), dual)


@contextmanager
def _contained(seed: int) -> Iterator[None]:
    """Keeps pyswarms from numpy's global generator, the root logger and the working directory."""
    with _globals_lock, tempfile.TemporaryDirectory() as folder:
        # An incremental logging configuration that is empty changes nothing.
        quiet = Path(folder, "logging.yaml")
        quiet.write_text("{version: 1, incremental: true}")
        state, users = np.random.get_state(), os.environ.get("LOG_CFG")
        np.random.seed(seed)
        os.environ["LOG_CFG"] = str(quiet)
        try:
            yield
        finally:
            np.random.set_state(state)
            del os.environ["LOG_CFG"]
            if users is not None:
                os.environ["LOG_CFG"] = users
