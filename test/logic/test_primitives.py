from dataclasses import replace

import numpy as np
import pytest

from models import random_primitive
from stl_predictor.logic import Predicate, robustness, satisfies
from stl_predictor.logic.english import Narrator, Quantity
from stl_predictor.logic.primitives import Primitive, PrimitiveMonitor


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
        assert primitive.decisive_trace(row).tolist() == shifted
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


@pytest.mark.parametrize(
    ("shape", "now", "seen", "text"),
    [
        (
            (False, 41, 50, "<", -3.3),
            None,
            -4.6,
            "closing was above 3.3 m/s at some moment from 4.1 s to 5 s (seen: 4.6)",
        ),
        ((True, 4, 10, "<", -2.1), 10, None, "closing was above 2.1 m/s throughout the last 0.6 s"),
        ((True, 3, 3, ">", 1), None, 1.00002, "opening was above 1 m/s at 0.3 s (seen: 1.00002)"),
        (
            (True, 0, 5, ">=", 1, 2),
            10,
            None,
            "opening was at or above 1 m/s at least once every 0.2 s "
            "all the time from 1 s to 0.3 s ago",
        ),
        (
            (False, 0, 5, "<", 1, 2),
            None,
            None,
            "opening was below 1 m/s for 0.2 s on end at some moment from 0 s to 0.7 s",
        ),
    ],
)
def test_english(shape, now, seen, text):
    always, start, end, comparison, threshold, *inner = shape
    primitive = Primitive(always, start, end, Predicate("v", comparison, threshold), *inner)
    narrator = Narrator({"v": Quantity("opening", "m/s", "closing")}, 0.1, now)
    assert narrator.say(primitive, seen) == text
