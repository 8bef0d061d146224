"""Each export is read back from its text alone, and must give the model's answers."""

import math
import re

import numpy as np
import pytest

import models
from models import random_model
from stl_predictor.logic import Predicate, parse, satisfies
from stl_predictor.model import Predictor
from stl_predictor.model.exports import rtamt_text, weighted_stl

rtamt = pytest.importorskip("rtamt")

STEPS = 14


class Held(list):
    def __getitem__(self, k):
        return super().__getitem__(max(k, 0))


def number(pattern, text, default=None):
    found = re.search(pattern + r" (-?[\d.e+-]+)", text)
    return float(found[1].rstrip(".")) if found else default


def with_derived(text, inputs):
    signal = {name: Held(row) for name, row in inputs.items()}
    for name, definition in re.findall(r"^// (\w+) = (.*)$", text, re.MULTILINE):
        signal[name] = Held(eval(definition, {"k": k, **signal}) for k in range(STEPS))
    return {name: list(row) for name, row in signal.items()}


def rtamt_truth(formula, signal):
    specification = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in signal:
        specification.declare_var(name, "float")
    specification.spec = formula
    specification.parse()
    trace = specification.evaluate({"time": list(range(STEPS)), **signal})
    return np.array([margin for _, margin in trace]) > 0


def rule_log_odds(text, signal):
    rules = re.findall(r"^// weight (\S+)\n(.*)$", text, re.MULTILINE)
    return number("// intercept", text) + sum(float(w) * rtamt_truth(f, signal) for w, f in rules)


def tree_log_odds(text, signal):
    log_odds, ago = np.full(STEPS, np.nan), re.search(r"true (\d+) steps ago", text)
    for stage in text.split("// stage ")[1:]:
        votes = np.zeros(STEPS)
        for first, weight, formula in re.findall(r"// from step (\d+), weight (\S+)\n(.*)", stage):
            truth = rtamt_truth(formula, signal)
            for k in range(int(first), STEPS):
                votes[k] += float(weight) * (1 if truth[k - int(ago[1]) if ago else 0] else -1)
        start = int(number("from step", stage))
        log_odds[start:] = (number("intercept", stage) + number("slope", stage) * votes)[start:]
    return log_odds


@pytest.mark.parametrize("shape", ["rules", "sliding rules", "staged", "sliding"])
def test_the_rtamt_export_run_in_rtamt_gives_the_models_answers(shape, monkeypatch):
    # No value may lie on a threshold, since robustness cannot tell < from <=.
    monkeypatch.setattr(models, "Predicate", lambda *p: Predicate(*p[:2], p[2] + 0.1))
    compared = set()
    for seed in range(8):
        model, values = (
            random_model(shape, seed),
            np.random.default_rng(seed).normal(0, 2, (2, STEPS)),
        )
        text, predictor = rtamt_text(model), Predictor(model)
        assert '// rear_gap is the channel "rear gap"' in text
        signal = with_derived(text, {"x": values[0].tolist(), "rear_gap": values[1].tolist()})
        log_odds = (rule_log_odds if model.rules else tree_log_odds)(text, signal)
        is_on, crossing = False, number("crossing above", text)
        for row, each in zip(values.T, log_odds, strict=True):
            said, probability = predictor.update(row), 1 / (1 + math.exp(-each))
            if said.reason == "no evidence yet":
                continue
            assert said.probability == pytest.approx(probability)
            is_on = probability > crossing or (
                is_on and probability >= number("until below", text, 2)
            )
            is_low = probability < number("clear below", text)
            assert (said.name == "crossing") == is_on
            assert (said.name == "clear" or "recent input" in said.reason) == is_low
            compared.add(said.name)
    assert {"crossing", "clear"} <= compared


def test_the_weighted_form_gives_the_models_probabilities():
    model, values = (
        random_model("sliding rules", 0),
        np.random.default_rng(0).normal(0, 2, (2, STEPS)),
    )
    text, predictor = weighted_stl(model), Predictor(model)
    weights, formulas = re.search(r"^&\^\((.*?)\) \((.*)\)$", text, re.MULTILINE).groups()
    pairs = list(zip(weights.split(", "), formulas.split(", "), strict=True))
    for step, row in enumerate(values.T):
        held = [float(w) for w, f in pairs if satisfies(parse(f), model.signal(values), step)]
        odds = math.exp(number("# intercept", text) + sum(held))
        assert predictor.update(row).probability == pytest.approx(odds / (1 + odds))
