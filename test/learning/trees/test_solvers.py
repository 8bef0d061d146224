import itertools
import logging
import sys
from dataclasses import replace

import numpy as np
import pytest

from stl_predictor.errors import OptionError, StlPredictorError
from stl_predictor.learning.trees.search import pso
from stl_predictor.learning.trees.search.compiling import compiled
from stl_predictor.learning.trees.search.exact import mid_gap, solve_exact
from stl_predictor.learning.trees.search.milp import solve_milp
from stl_predictor.learning.trees.search.problem import Problem, RankedSignals, Sample
from stl_predictor.learning.trees.search.pso import solve_pso

MEASURES = ["misclassification", "gini", "entropy"]
PLENTY = 10**9


def random_problem(seed, episodes, steps, **settings):
    """Weighted; half have many equal values, and half lie below the root."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(episodes + 2, 2, steps + 1))
    values = np.rint(values) if seed % 2 else values.cumsum(axis=2)
    labels = rng.permutation(np.resize([1, -1], episodes + 2))
    sample = Sample.of(RankedSignals(values, ["x", "y"]), steps, np.arange(1, episodes + 1), labels)
    caps = rng.uniform(0, 2, episodes) if seed % 4 > 1 else sample.path_robustness
    weights = rng.uniform(0.1, 1, episodes) if seed % 3 else sample.weights
    return Problem(replace(sample, weights=weights, path_robustness=caps), **settings)


def every_window(problem):
    """The value of every G and GF window on both signs of every channel."""
    sample = problem.sample
    for channel, sign, inner in itertools.product(range(2), (1, -1), problem.inners):
        signal = sign * sample.signals.values[sample.episodes, channel]
        last = sample.steps - inner
        ahead = np.array([signal[:, t : t + inner + 1].max(axis=1) for t in range(last)])
        for start, end in itertools.combinations_with_replacement(range(last), 2):
            yield channel, ahead[start : end + 1].min(axis=0)


def impurity(measure, weights, labels):
    p, n = weights @ (labels > 0), weights @ (labels < 0)
    total = np.maximum(p + n, 1e-300)
    shares = np.clip([p / total, n / total], 1e-300, 1)
    per_weight = {
        "misclassification": shares.min(axis=0),
        "gini": 1 - (shares**2).sum(axis=0),
        "entropy": -(shares * np.log2(shares)).sum(axis=0),
    }
    return (p + n) * per_weight[measure]


def brute_force(problem):
    sample, best = problem.sample, np.inf
    for (_, values), sign in itertools.product(every_window(problem), (1, -1)):
        values, caps = sign * values, sample.path_robustness
        levels, scale = values[:, None], 1.0
        if problem.weighting != "samples":
            if np.ptp(values) == 0:
                continue
            grid = np.linspace(values.min(), values.max(), 40)
            levels = np.maximum(np.r_[values, values - caps, grid], values.min())[:, None]
            scale = np.abs(np.minimum(caps, values - levels))
        sides = [sample.weights * scale * side for side in (values >= levels, values < levels)]
        costs = sum(impurity(problem.measure, side, sample.labels) for side in sides)
        if problem.weighting != "robustness-raw":
            costs = costs / sum(side.sum(axis=1) for side in sides)
        best = min(best, costs.min())
    return best


def cost_found(problem, split):
    if split.primitive is not None:
        return problem.cost(split.primitive)
    sample = problem.sample
    return impurity(problem.measure, sample.weights, sample.labels) / sample.weights.sum()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("orders", "steps"), [("first", 14), ("second", 8), ("both", 7)])
def test_the_search_equals_brute_force(measure, orders, steps):
    for seed, episodes in enumerate([4, 9, 17, 30, 45, 120, 9], 7 * MEASURES.index(measure)):
        problem = random_problem(seed, episodes, 2 + seed % steps, measure=measure, orders=orders)
        split = solve_exact(problem, PLENTY)
        assert cost_found(problem, split) == pytest.approx(brute_force(problem), abs=1e-9)
        assert split.gap == 0
        assert split.primitive is None or split.primitive.inner in problem.inners


def test_the_search_equals_brute_force_with_more_than_the_fewest_bins():
    problem = random_problem(2, 520, 4, orders="both")
    found = cost_found(problem, solve_exact(problem, PLENTY))
    assert found == pytest.approx(brute_force(problem), abs=1e-9)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("weighting", ["robustness", "robustness-raw"])
def test_the_search_under_robustness_weights_equals_brute_force(measure, weighting):
    for seed in range(6):
        orders = ["first", "second", "both"][seed % 3]
        problem = random_problem(seed, 25, 4, measure=measure, weighting=weighting, orders=orders)
        found = problem.cost(solve_exact(problem, PLENTY).primitive)
        assert found == pytest.approx(brute_force(problem), abs=1e-9)


def test_no_primitive_splits_the_episodes_alike_with_a_wider_margin():
    for seed in range(0, 60, 2):
        problem = random_problem(seed, 6, 9)
        primitive = solve_exact(problem, PLENTY).primitive
        decisive = problem.sample.decisive(primitive)
        side = primitive.predicate.holds(decisive)
        spreads = problem.sample.signals.values.std(axis=(0, 2))

        def margin(channel, values, side=side, spreads=spreads):
            one, other = values[side], values[~side]
            return max(one.min() - other.max(), other.min() - one.max()) / spreads[channel]

        found = margin("xy".index(primitive.predicate.channel), decisive)
        assert found == pytest.approx(max(margin(*window) for window in every_window(problem)))


@pytest.mark.parametrize("orders", ["first", "second"])
def test_a_spent_budget_is_reported_with_a_gap_that_covers_the_optimum(orders):
    for seed, budget in enumerate([5, 20, 50, 90]):
        problem = random_problem(seed, 80, 30, orders=orders)
        split = solve_exact(problem, budget)
        best = problem.cost(solve_exact(problem, PLENTY).primitive)
        assert split == solve_exact(problem, budget)
        assert split.gap > 0
        assert problem.cost(split.primitive) * (1 - split.gap) <= best + 1e-12


@pytest.mark.parametrize(
    ("below", "above", "level"),
    [
        (23.41, 23.52, 23.46),
        (-1, 1.1, 0),
        (940, 1090, 1000),
        (1, np.nextafter(1, 2), np.nextafter(1, 2)),
    ],
)
def test_the_threshold_is_a_short_decimal_mid_gap(below, above, level):
    assert mid_gap(below, above) == level


@pytest.mark.parametrize(("seed", "orders"), list(enumerate(["first", "second"] * 2)))
def test_the_milp_equals_the_exact_solver(seed, orders):
    pytest.importorskip("pulp")
    problem = random_problem(
        seed, 10, 3, measure="misclassification", weighting="robustness-raw", orders=orders
    )
    exact, milp = problem.cost(solve_exact(problem, PLENTY).primitive), solve_milp(problem, 600)
    assert problem.cost(milp.primitive) == pytest.approx(exact, abs=1e-5)
    assert milp.gap == 0


def test_the_swarm_comes_near_the_exact_solver():
    pytest.importorskip("pulp")
    problem = random_problem(2, 16, 3, weighting="robustness", orders="second")
    exact = problem.cost(solve_exact(problem, PLENTY).primitive)
    assert exact - 1e-9 <= problem.cost(solve_pso(problem, 0).primitive) < 1.1 * exact


@pytest.mark.parametrize("solve", [solve_exact, solve_pso, solve_milp])
def test_one_step_has_no_primitive_of_second_order(solve):
    problem = random_problem(0, 8, 1, weighting="robustness-raw", orders="second")
    assert solve(problem, 1).primitive is None


def test_a_milp_that_runs_out_of_time_gives_a_split_and_its_gap():
    pytest.importorskip("pulp")
    problem = random_problem(0, 80, 12, measure="misclassification", weighting="robustness-raw")
    split, best = solve_milp(problem, 1e-6), problem.cost(solve_exact(problem, PLENTY).primitive)
    assert split.gap > 0
    assert problem.cost(split.primitive) * (1 - split.gap) <= best < np.inf


def test_a_constant_channel_never_wins_the_raw_cost():
    problem = random_problem(0, 20, 4, measure="misclassification", weighting="robustness-raw")
    problem.sample.signals.values[:, 0] = 3.0
    assert solve_exact(problem, PLENTY).primitive.predicate.channel == "y"


def test_the_swarm_is_seeded_and_leaves_no_trace(tmp_path, monkeypatch):
    pytest.importorskip("pulp")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pso, "ITERATIONS", 3)
    problem, handlers = random_problem(0, 30, 9), list(logging.root.handlers)
    np.random.seed(5)
    assert solve_pso(problem, 1) == solve_pso(problem, 1) != solve_pso(problem, 2)
    assert np.random.random() == np.random.RandomState(5).random()
    assert logging.root.handlers == handlers
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("solve", "module"), [(solve_pso, "pyswarms.single"), (solve_milp, "pulp")]
)
def test_a_missing_extra_is_named_with_its_install_command(solve, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(StlPredictorError, match=r"pip install '.\[solvers\]'"):
        solve(random_problem(0, 8, 3), 1)


@pytest.mark.parametrize("solve", [solve_exact, solve_milp])
def test_too_many_windows_to_enumerate_are_refused(solve):
    with pytest.raises(OptionError, match="Lower --rate"):
        solve(random_problem(0, 50, 900, weighting="robustness-raw", orders="both"), 1)


def test_kernels_run_where_no_cache_can_be_written():
    # numba finds no place for the cache of code that has no file, as in a read-only install.
    assert compiled(eval("lambda x: x + 1", {"__name__": "__main__"}))(1) == 2
