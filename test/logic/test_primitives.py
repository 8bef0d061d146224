from dataclasses import replace

import numpy as np
import pytest

from models import random_primitive
from stl_predictor.logic import robustness, satisfies
from stl_predictor.logic.primitives import PrimitiveMonitor


def test_the_decisive_value_gives_truth_and_robustness_offline_and_online():
    rng = np.random.default_rng(0)
    for _ in range(300):
        primitive, row = random_primitive(rng, 9), rng.integers(-3, 4, 15).astype(float)
        predicate, signal = primitive.predicate, {primitive.predicate.channel: row}
        decisive = primitive.decisive(row)
        assert predicate.holds(decisive) == satisfies(primitive.formula, signal)
        assert predicate.holds(decisive) != satisfies(primitive.negation.formula, signal)
        assert predicate.robustness(decisive) == robustness(primitive.formula, signal)

        shifted = [primitive.decisive(row[shift:]) for shift in range(15 - primitive.horizon)]
        monitor = PrimitiveMonitor(primitive)
        followed = [monitor.update(value) or monitor.decisive for value in row]
        assert followed[primitive.horizon :] == shifted


@pytest.mark.parametrize("past", [False, True])
def test_a_primitive_speaks_of_the_part_of_its_window_seen_so_far(past):
    rng = np.random.default_rng(0)
    for _ in range(200):
        primitive, row = random_primitive(rng, 9), rng.integers(-3, 4, 15).astype(float)
        primitive = replace(primitive, start=0, past=True) if past else primitive
        predicate, monitor = primitive.predicate, PrimitiveMonitor(primitive)
        signal, so_far = {predicate.channel: row}, primitive.so_far(row)
        for step in range(primitive.start, 15):
            if past or step <= primitive.horizon:
                monitor.update(row[step])
            if step >= primitive.opens:
                expected = robustness(primitive.up_to(step).formula, signal, step if past else 0)
                assert predicate.robustness(so_far[step - primitive.opens]) == expected
                assert predicate.robustness(monitor.decisive) == expected
