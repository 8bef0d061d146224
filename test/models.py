"""Random models of every method, for property tests."""

from dataclasses import replace

import numpy as np

from stl_predictor.logic import Predicate
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Thresholds
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.formula import Condition, Conjunction, ScaledFormula
from stl_predictor.model.definition.trees import Branch
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS

STEPS = 12
METHODS = ("staged", "sliding", "offline", "incremental")
"""Those whose models can be trees."""
SHAPES = (*METHODS, "previews", "rules", "sliding rules", "formula", "sliding formula")
CHANNELS = (Channel("x", "m"), Channel("rear gap"))
RATES = (Rate("x_rate", 0), Rate("slow", 1, span=3, relative=True))


def random_primitive(rng, last):
    start, end, horizon = sorted(int(step) for step in rng.integers(0, last + 1, 3))
    predicate = Predicate(
        str(rng.choice(["x", "rear gap", "x_rate", "slow"])),
        str(rng.choice(["<", "<=", ">", ">="])),
        float(rng.integers(-2, 3)),
    )
    return Primitive(bool(rng.integers(2)), start, end, predicate, horizon - end)


def random_tree(rng, last, depth=3):
    if depth == 0 or rng.random() < 0.15:
        return int(rng.choice([-1, 1]))
    return Branch(random_primitive(rng, last), *(random_tree(rng, last, depth - 1) for _ in "tf"))


def random_condition(rng, sliding):
    primitive, kind = random_primitive(rng, STEPS - 1), rng.integers(0, 2 if sliding else 5)
    if kind == 4:
        return Primitive(True, 0, 0, Predicate("elapsed", ">", rng.integers(10) / 2), past=True)
    end = [0, primitive.end, MAX_STEP, None][kind]
    return primitive if end is None else replace(primitive, start=0, end=end, past=True)


def random_rules(rng, sliding):
    """Rules that share their first conditions, or negate them, as learned ones do."""
    paths = [()]
    for _ in range(8):
        path = (*paths[rng.integers(len(paths))][:2], random_condition(rng, sliding))
        paths += [path, (*path[:-1], path[-1].negation)][: 1 + (rng.random() < 0.3)]
    weights = rng.normal(0, 1.5, len(paths)).round(2).tolist()
    return Rules(weights[0] / 2, tuple(map(Rule, paths[1:], weights[1:])))


def random_scaled_condition(rng, sliding):
    test = random_condition(rng, sliding)
    test = replace(test, predicate=replace(test.predicate, comparison=test.predicate.comparison[0]))
    if test.past:
        test = replace(
            test, end=test.end if test.end == MAX_STEP else test.end // 2, inner=test.inner // 2
        )
    else:
        test = replace(test, start=max(test.start, 3), end=max(test.end, 3), inner=test.inner // 2)
    return Condition(test, float(rng.choice([0.25, 0.5, 1])))


def random_formula(rng, sliding):
    rules = (
        Conjunction(
            tuple(random_scaled_condition(rng, sliding) for _ in range(rng.integers(1, 4))),
            float(rng.choice([0, 2, 5])),
        )
        for _ in range(rng.integers(1, 4))
    )
    return ScaledFormula(tuple(rules), -4.0)


def random_model(method, seed):
    rng = np.random.default_rng(seed)
    if method.endswith("formula"):
        sliding = method.startswith("sliding")
        model = replace(random_model("staged", seed), method="sliding" if sliding else "rules")
        thresholds = Thresholds(0.7, 0.2, release=0.4)
        return replace(
            model, stages=(), thresholds=thresholds, formula=random_formula(rng, sliding)
        )
    if method.endswith("rules"):
        trees = random_model(method.split()[0] if " " in method else "staged", seed)
        rules = random_rules(rng, trees.sliding)
        return replace(trees, method=method.split()[0], stages=(), rules=rules)
    if method == "previews":
        model = random_model("offline", seed)
        return replace(model, stages=(replace(model.stages[0], previews=(3, 5, 9)),))
    starts = {"staged": [2, 6, STEPS - 1], "sliding": [STEPS - 1]}.get(method, [0])
    stages = []
    for start in starts:
        trees = [random_tree(rng, start or STEPS - 1) for _ in range(4)]
        voters = tuple(Voter(tree, rng.uniform(0.1, 1)) for tree in trees)
        stages.append(Stage(start, voters, rng.uniform(0.5, 2), rng.normal(0, 0.3)))
    return Model(method, CHANNELS, 500_000_000, STEPS, tuple(stages), RATES, Thresholds(0.7, 0.3))


def model_of(*rules, method="sliding", channels=CONTEXT_CHANNELS[:2]):
    """The alarm's formula is the rules as given. Clear's thresholds lie 2.2 scales further out."""
    return Model(
        method,
        channels,
        10**8,
        31,
        rates=(Rate("trend", 0, span=5),),
        thresholds=Thresholds(0.5, 0.1),
        formula=ScaledFormula(tuple(Conjunction(rule, 40) for rule in rules), -40),
    )


def condition(channel, comparison, threshold, scale=1, end=0, always=True):
    predicate = Predicate(channel, comparison, threshold)
    return Condition(Primitive(always, 0, end, predicate, past=True), scale)


def random_values(seed, steps):
    return np.random.default_rng(seed).integers(-3, 4, (2, steps)).astype(float)
