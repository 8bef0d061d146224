import math

import pytest

from models import random_model, random_values
from stl_predictor.logic import parse, satisfies
from stl_predictor.model import Predictor


def holds(condition, signal, step):
    if condition.past:
        return satisfies(condition.formula, signal, step)
    return step >= condition.opens and satisfies(condition.up_to(step).formula, signal)


@pytest.mark.parametrize("shape", ["rules", "sliding rules"])
def test_the_probability_is_that_of_the_rules_that_hold_and_the_formula_is_satisfied(shape):
    for seed in range(20):
        model, values = random_model(shape, seed), random_values(seed, 14)
        predictor = Predictor(model)
        for step, row in enumerate(values.T):
            said, signal = predictor.update(row), model.signal(values[:, : step + 1])
            if said.reason == "no evidence yet":
                continue
            log_odds = model.rules.intercept + sum(
                rule.weight
                for rule in model.rules.rules
                if all(holds(condition, signal, step) for condition in rule.conditions)
            )
            assert said.probability == pytest.approx(1 / (1 + math.exp(-log_odds)))
            if said.formula:
                assert satisfies(parse(said.formula), signal, -1 if model.sliding else 0)


def test_after_a_change_of_lead_it_alarms_at_once_and_clears_from_the_second_step():
    labels = [set(), set()]
    for seed in range(40):
        predictor = Predictor(random_model("sliding rules", seed))
        for step, row in enumerate(random_values(seed, 2).T):
            labels[step].add(predictor.update(row).name)
    assert labels == [{"crossing", "unknown"}, {"crossing", "unknown", "clear"}]
