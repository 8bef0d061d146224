"""Each export is read back from its text alone, and must give the model's answers."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import models
from models import SHAPES, random_model
from stl_predictor.logic import Predicate, parse, satisfies
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Predictor
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.model.words.exports import rtamt_text, weighted_stl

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


def answers(text, log_odds):
    """Each step's name and probability, by the export's comments."""
    spans = re.search(r"clear only at steps (.*)|never clear|always unknown", text)[1] or ""
    spans = [(float(a), float(b)) for a, b in re.findall(r"(\d+) to (\w+)", spans)]
    first = STEPS if "always unknown" in text else number("unknown before step", text, 0)
    is_on = False
    for step, each in enumerate(log_odds):
        probability = 1 / (1 + math.exp(-each))
        if step < first:
            yield "unknown", pytest.approx(number("with the probability", text))
            continue
        holds = is_on and probability >= number("until below", text, 2)
        is_on = probability > number("crossing above", text) or holds
        is_low = probability < number("clear below", text)
        is_clear = is_low and any(begin <= step <= end for begin, end in spans)
        yield (
            "crossing" if is_on else "clear" if is_clear else "unknown",
            pytest.approx(probability),
        )


def weighted_log_odds(text, signal):
    log_odds, ago = np.full(STEPS, np.nan), re.search(r"true (\d+) steps ago", text)
    for part in text.split("# stage ")[1:] or [text]:
        weights, formulas = re.search(r"^&\^\((.*?)\) \((.*)\)$", part, re.MULTILINE).groups()
        votes = [
            (float(w), parse(f))
            for w, f in zip(weights.split(", "), formulas.split(", "), strict=True)
        ]
        if part is text:
            held = [sum(w for w, f in votes if satisfies(f, signal, k)) for k in range(STEPS)]
            return number("# intercept", text) + np.array(held)
        firsts = re.search(r"voting from steps (.*)", part)[1].split(", ")
        for k in range(int(number("from step", part)), STEPS):
            log_odds[k] = number("intercept", part) + number("slope", part) * sum(
                w if satisfies(f, signal, k - int(ago[1]) if ago else 0) else -w
                for (w, f), first in zip(votes, firsts, strict=True)
                if int(first) <= k
            )
    return log_odds


def live(model, values):
    predictor = Predictor(model)
    return [(said.name, said.probability) for said in map(predictor.update, values.T)]


@pytest.mark.parametrize(
    "shape", [shape for shape in SHAPES if shape != "incremental" and "formula" not in shape]
)
def test_the_rtamt_export_run_in_rtamt_gives_the_models_answers(shape, monkeypatch):
    # No value may lie on a threshold, since robustness cannot tell < from <=.
    monkeypatch.setattr(models, "Predicate", lambda *p: Predicate(*p[:2], p[2] + 0.1))
    compared = set()
    for seed in range(4 if shape == "previews" else 8):
        model = random_model(shape, seed)
        values, text = np.random.default_rng(seed).normal(0, 2, (2, STEPS)), rtamt_text(model)
        assert '// rear_gap is the channel "rear gap"' in text
        signal = with_derived(text, {"x": values[0].tolist(), "rear_gap": values[1].tolist()})
        log_odds = (rule_log_odds if model.rules else tree_log_odds)(text, signal)
        assert list(answers(text, log_odds)) == live(model, values)
        compared |= {name for name, _ in live(model, values)}
    assert {"crossing", "clear"} <= compared


@pytest.mark.parametrize(
    "shape", [shape for shape in SHAPES if shape != "rules" and "formula" not in shape]
)
def test_the_weighted_form_gives_the_models_answers(shape):
    for seed in range(8):
        model = random_model(shape, seed)
        values, text = np.random.default_rng(seed).normal(0, 2, (2, STEPS)), weighted_stl(model)
        log_odds = weighted_log_odds(text, model.signal(values))
        assert list(answers(text, log_odds)) == live(model, values)


def plain_answers(text, truth_of):
    """Each step's name, by the formulas under the comments."""
    found = re.findall(r"^(?://|#) (\w+).* while this holds\n(.*)", text, re.MULTILINE)
    truths, is_on = {name: truth_of(formula) for name, formula in found}, False
    for step in range(STEPS):
        is_on = truths["crossing"][step] or (is_on and "once" in truths and truths["once"][step])
        yield "crossing" if is_on else "clear" if truths["clear"][step] else "unknown"


@pytest.mark.parametrize("shape", ["formula", "sliding formula"])
def test_both_exports_of_one_formula_give_the_models_answers_from_step_0(shape):
    compared = set()
    for seed in range(8):
        model, values = (
            random_model(shape, seed),
            np.random.default_rng(seed).normal(0, 2, (2, STEPS)),
        )
        names, text = [name for name, _ in live(model, values)], rtamt_text(model)
        signal = with_derived(text, {"x": values[0].tolist(), "rear_gap": values[1].tolist()})
        assert list(plain_answers(text, partial(rtamt_truth, signal=signal))) == names
        in_steps = partial(own_truth, signal=model.signal(values))
        assert list(plain_answers(weighted_stl(model), in_steps)) == names
        compared |= set(names)
    assert len(compared) == 3


def own_truth(formula, signal):
    return [satisfies(parse(formula), signal, step) for step in range(STEPS)]


def test_the_clock_alone_is_no_evidence_in_an_export_either():
    late = Primitive(True, 0, 0, Predicate("elapsed", ">", 1), past=True)
    seen = Primitive(False, 4, 5, Predicate("x", ">", 0))
    model = replace(random_model("rules", 0), rules=Rules(-3, (Rule((late, seen), 5),)))
    assert "unknown before step 4," in rtamt_text(model)
    assert "clear only at steps 4 to 7\n" in rtamt_text(model)
