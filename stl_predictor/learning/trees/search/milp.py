"""The paper's mixed-integer encoding of its raw robustness cost, on PuLP with HiGHS."""

from typing import Any

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import OptionError, missing_extra
from stl_predictor.learning.trees.search.problem import Problem, Sample, Split, Window

MAX_COEFFICIENTS = 10_000_000


def solve_milp(problem: Problem, seconds: float) -> Split:
    """Solves one program a family, each within its share of `seconds`."""
    size = problem.window_count * len(problem.sample)
    if size > MAX_COEFFICIENTS:
        raise OptionError(
            f"the MILP would have {size:,} coefficients, past the limit of {MAX_COEFFICIENTS:,}. "
            "Lower --rate, or use --solver exact, which finds the same optimum"
        )
    steps = problem.sample.steps
    windows = [
        Window(start, end, inner)
        for inner in problem.inners
        for end in range(steps - inner)
        for start in range(end + 1)
    ]
    if not windows:
        return Split(None)
    seconds /= len(problem.families) * len(problem.duals)
    candidates, floors = [], []
    for family in problem.families:
        values = np.array([problem.window_value(family, window) for window in windows])
        splitting = np.flatnonzero(np.ptp(values, axis=1) > 0)
        if not len(splitting):
            continue
        for dual in problem.duals:
            sign = -1 if dual else 1
            floor, row, level = _solve(sign * values[splitting], problem.sample, seconds)
            floors.append(floor)
            primitive = problem.primitive(family, windows[splitting[row]], sign * level, dual)
            candidates.append(problem.with_best_strictness(primitive))
    if not candidates:
        return Split(None)
    best = min(candidates, key=problem.cost)
    cost = problem.cost(best)
    return Split(best, 1 - min(floors) / cost if min(floors) < cost else 0.0)


def _solve(values: Floats, sample: Sample, seconds: float) -> tuple[float, int, float]:
    """Chooses a row of `values` and a level for `value >= level`.

    Before them comes a lower bound on the cost, or infinity if they are proven the best.
    """
    try:
        import highspy
        import pulp
    except ImportError as cause:
        raise missing_extra("--solver milp", "solvers") from cause
    # On a scale of 0 to 1, no robustness exceeds 1 and no cost exceeds the total weight.
    origin, scale, total = values.min(), np.ptp(values), sample.weights.sum()
    unit = (values - origin) / scale
    weights = sample.weights / total
    caps = sample.path_robustness / scale

    program = pulp.LpProblem("primitive", pulp.LpMinimize)
    chosen = [program.add_variable(f"window_{w}", cat="Binary") for w in range(len(unit))]
    level = program.add_variable("level", 0, 1)

    def of_chosen(column: Floats) -> Any:
        return pulp.lpSum(float(value) * x for value, x in zip(column, chosen, strict=True))

    program += pulp.lpSum(chosen) == 1
    program += level >= of_chosen(unit.min(axis=1))
    program += level <= of_chosen(unit.max(axis=1))
    masses: dict[tuple[str, int], list[Any]] = {
        (side, label): [] for side in ("top", "bottom") for label in (1, -1)
    }
    for i, label in enumerate(sample.labels):
        robustness = program.add_variable(f"robustness_{i}", -1, 1)
        top, bottom = (program.add_variable(f"{side}_{i}", 0, 1) for side in ("top", "bottom"))
        program += robustness == of_chosen(unit[:, i]) - level
        program += bottom >= -robustness
        if caps[i] < 1:
            capped = program.add_variable(f"capped_{i}", cat="Binary")
            program += top >= robustness - capped
            program += top >= float(caps[i]) * capped
        else:
            program += top >= robustness
        masses["top", label].append(float(weights[i]) * top)
        masses["bottom", label].append(float(weights[i]) * bottom)
    minorities = []
    for side in ("top", "bottom"):
        minority = program.add_variable(f"minority_{side}", 0, 1)
        minorities.append(minority)
        negatives_fewer = program.add_variable(f"negatives_fewer_{side}", cat="Binary")
        program += minority >= pulp.lpSum(masses[side, 1]) - negatives_fewer
        program += minority >= pulp.lpSum(masses[side, -1]) - (1 - negatives_fewer)
    program += pulp.lpSum(minorities)

    program.solve(pulp.HiGHS(msg=False, timeLimit=seconds, gapRel=0, gapAbs=0))
    highs = program.solverModel
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    floor = np.inf if proven else max(highs.getInfo().mip_dual_bound, 0) * scale * total
    if not highs.getSolution().value_valid:  # Out of time with nothing: any split is feasible.
        return floor, len(values) - 1, float(np.median(values[-1]))
    row = int(np.argmax([x.value() for x in chosen]))
    found = origin + scale * level.value()
    return floor, row, np.clip(found, values[row].min(), values[row].max())
