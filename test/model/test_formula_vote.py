import math
from dataclasses import replace

import numpy as np
import pytest

from models import condition, model_of, random_model, random_values
from stl_predictor.errors import ModelError
from stl_predictor.logic import Predicate, parse, satisfies
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Predictor, Thresholds
from stl_predictor.model.definition.formula import Condition
from stl_predictor.model.definition.known_channels import RANGES
from stl_predictor.model.running.replay import alarm_margins, replay
from stl_predictor.signals.scene.road_map import RoadMap

SHAPES = ["formula", "sliding formula"]


def decisive(test, signal, step, span):
    """By the definition, with no running extremes. None until all its samples are true ones."""
    values, (outer, inner) = signal[test.predicate.channel], (min, max)
    if not test.takes_minimum:
        outer, inner = inner, outer
    if test.end == MAX_STEP:
        firsts = range(span, step - test.inner + 1)
    elif test.past:
        firsts = range(step - test.horizon, step - test.inner + 1)
    else:
        firsts = range(test.start, test.end + 1)
    if not firsts or firsts[0] < span or firsts[-1] + test.inner > step:
        return None
    return outer(inner(values[first : first + test.inner + 1]) for first in firsts)


def probability(model, signal, step, unknown):
    """With the margin `unknown` for each condition that is not known."""
    odds = [0]
    for rule in model.formula.rules:
        margins = []
        for each in rule.conditions:
            test = each.primitive
            seen = decisive(test, signal, step, model.spans[test.predicate.channel])
            assert (seen is not None) == (step >= model.known_from(test))
            margin = unknown if seen is None else test.predicate.robustness(seen) / each.scale
            margins.append(margin)
        odds.append(1 / (math.exp(-rule.ceiling) + math.exp(-min(margins))))
    return 1 - 1 / (1 + max(odds) + math.exp(model.formula.floor))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_answer_is_that_of_the_definition_and_its_formula_is_satisfied(shape):
    reasons = set()
    for seed in range(40):
        model, values = random_model(shape, seed), random_values(seed, 14)
        model = replace(model, whole_signals=not model.sliding)
        predictor, is_on = Predictor(model), False
        for step, row in enumerate(values.T):
            said, signal = predictor.update(row), model.signal(values[:, : step + 1])
            if said.reason == "no evidence yet":
                assert math.isnan(said.robustness)
                continue
            least, most = (probability(model, signal, step, each) for each in (-700, 700))
            is_on = least > 0.7 or (is_on and model.sliding and least > 0.4)
            assert said.label == (1 if is_on else -1 if most < 0.2 and step else 0)
            assert said.probability == pytest.approx(least)
            assert said.robustness == pytest.approx(math.log(least / (1 - least) * 3 / 7))
            assert said.formula or said.label == 0
            assert satisfies(parse(said.formula or "true"), signal, -1 if model.sliding else 0)
            reasons.add(said.reason)
    assert len(reasons) == 4 + model.sliding


def test_replay_has_the_predictors_bits_on_continuous_values():
    values = np.random.default_rng(0).normal(0, 2, (2, 500))
    for seed in range(5):
        model = random_model("sliding formula", seed)
        live = list(map(Predictor(model).update, values.T))
        labels, probabilities, _ = replay(model, values[None], model.thresholds)
        assert [said.probability for said in live] == probabilities[0].tolist()
        assert [said.label for said in live] == labels[0].tolist()


def test_a_value_on_a_threshold_is_judged_by_the_formula_and_not_by_rounding():
    for level in np.linspace(0.2, 0.9, 30).tolist():
        middle = 2 + 0.3 * math.log(level / (1 - level))
        model = model_of((condition("lead_speed", "<", middle, 0.3),))
        model = replace(model, thresholds=Thresholds(level, 0.1))
        assert model.formulas == [parse("lead_speed < 2")]
        on, under = (Predictor(model).update([speed, 9]) for speed in (2, math.nextafter(2, 0)))
        assert (on.name, under.name) == ("unknown", "crossing")
        assert on.robustness <= 0 < under.robustness


def test_a_window_on_a_rate_neither_holds_nor_fails_for_lack_of_samples():
    model = model_of((condition("trend", ">", -1, 0.1, end=10),))
    steady, braking = Predictor(model), Predictor(model)
    assert [steady.update([8, 9]).label for _ in range(17)] == [0] * 15 + [1] * 2
    assert [braking.update([8 - 0.4 * k, 9]).label for k in range(17)] == [0] * 15 + [-1] * 2


def test_a_known_condition_that_fails_is_enough_for_clear():
    near, slowing = condition("crosswalk_distance", "<", 10), condition("trend", "<", -1, end=10)
    far, close = (Predictor(model_of((near, slowing))) for _ in "ab")
    assert [far.update([8, 30]).name for _ in range(2)] == ["unknown", "clear"]
    assert all("too few steps" in close.update([8, 5]).reason for _ in range(15))


def test_the_made_up_start_of_a_rate_is_no_part_of_a_window_since_the_start():
    eased = condition("trend", ">", -1, 0.1, end=MAX_STEP, always=False)
    predictor = Predictor(model_of((eased,), method="rules"))
    said = [predictor.update([8 - 0.4 * step, 9]) for step in range(8)]
    assert [each.label for each in said] == [0] * 5 + [-1] * 3
    assert said[-1].formula == "F[7,7] (H[0,2] (trend <= -1.219722))"


def test_a_fixed_window_on_the_made_up_start_of_a_rate_is_refused():
    early = Condition(Primitive(True, 4, 9, Predicate("trend", "<", 0)), 1)
    with pytest.raises(ModelError, match="starts before step 5"):
        Predictor(model_of((early,), method="rules"))


def test_what_a_channels_range_decides_is_left_out():
    slow, near = condition("lead_speed", "<", 2), condition("crosswalk_distance", "<", 50, 10)
    model = model_of((slow, near), (condition("lead_speed", "<", -1),))
    assert model.formulas == [parse("lead_speed < 2 & crosswalk_distance < 50")]
    assert model.levels.clear.formula == parse("lead_speed < 4.19722 | lead_speed < 1.19722")


def test_a_margin_is_positive_where_its_condition_of_the_alarm_holds():
    model = model_of((condition("lead_speed", "<", 2, 0.5), condition("lead_speed", ">", 0, end=1)))
    (margins,) = alarm_margins(model, np.array([[3, 1.5, 0], [9, 9, 9]]))
    assert [test.text for test in margins] == ["lead_speed < 2", "H[0,1] (lead_speed > 0)"]
    np.testing.assert_array_equal(list(margins.values()), [[-1, 0.5, 2], [np.nan, 1.5, 0]])


def test_the_ranges_of_the_distances_are_those_of_the_map():
    lines = np.array([[0.0, -5, 0, 5], [7.99, -5, 7.99, 5]])
    road_map, positions = RoadMap(lines, lines), np.arange(-80, 30, 0.01).astype(complex)
    for name, to in [("crosswalk", road_map.to_crosswalk), ("stop_line", road_map.to_stop_line)]:
        distances = to(positions, np.ones_like(positions))
        least, most = RANGES[f"{name}_distance"]
        assert least <= distances.min() < least + 0.1
        assert distances.max() == most
