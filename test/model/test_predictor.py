import copy
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from models import METHODS, SHAPES, STEPS, random_model, random_tree, random_values
from stl_predictor.errors import DataError
from stl_predictor.logic import Predicate, parse, satisfies
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Predictor, Thresholds
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch, classify, paths, to_formula
from stl_predictor.model.running.replay import replay
from stl_predictor.signals import Channel


def run(model, values, stale=None, warm=True):
    predictor = Predictor(model)
    for row in random_values(99, 7).T if warm else ():
        predictor.update(row)
    predictor.reset()
    return [predictor.update(row, stale is not None and stale[k]) for k, row in enumerate(values.T)]


def signal_seen(model, values, step):
    """What the formulas speak of at a step: the episode so far, or the latest window."""
    signal = model.signal(values[:, : step + 1])
    return {name: row[-STEPS:] if model.sliding else row for name, row in signal.items()}


@pytest.mark.parametrize("method", SHAPES)
def test_the_vectorised_twin_equals_the_predictor(method):
    for seed in range(40):
        model, values = random_model(method, seed), random_values(seed, 1 + seed)
        stale = np.random.default_rng(seed).random(1 + seed) < 0.1
        live = run(model, values, stale)
        labels, probabilities, _ = replay(model, values[None], model.thresholds, stale)
        assert [p.label for p in live] == labels[0].tolist()
        np.testing.assert_array_equal([p.probability for p in live], probabilities[0])


@pytest.mark.parametrize("method", METHODS)
def test_each_step_equals_the_offline_vote_of_the_formulas(method):
    for seed in range(15):
        model, values = random_model(method, seed), random_values(seed, 40)
        for step, prediction in enumerate(run(model, values)[: 40 if model.sliding else STEPS]):
            signal = signal_seen(model, values, step)
            begun = [stage for stage in model.stages if stage.start <= step]
            voters = [v for v in begun[-1].voters if v.horizon <= step] if begun else []
            if all(voter.tree in (1, -1) for voter in voters):
                assert (prediction.name, prediction.reason) == ("unknown", "no evidence yet")
                continue
            vote = sum(v.weight * (2 * satisfies(to_formula(v.tree), signal) - 1) for v in voters)
            odds = np.exp(begun[-1].slope * vote + begun[-1].intercept)
            assert prediction.probability == pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize("method", METHODS)
def test_the_stated_conditions_hold_and_alone_imply_the_answer(method):
    checked = 0
    for seed in range(15):
        model, values = random_model(method, seed), random_values(seed, 15)
        for step, prediction in enumerate(run(model, values)):
            if prediction.label == 0:
                continue
            formula = parse(prediction.formula)
            assert satisfies(formula, signal_seen(model, values, step))
            stated = {formula, *formula.children}
            panels = model.vote.panels
            stage, voters, _ = panels[max(k for k in panels if k <= step)]
            possible = [
                {
                    label * voter.weight
                    for path, label in paths(voter.tree)
                    if not any(condition.negation.formula in stated for condition in path)
                }
                for voter in voters
            ]
            held = Thresholds(0.3, 0.3) if "alarm holds" in prediction.reason else model.thresholds
            for votes in itertools.product(*possible):
                assert held.label(stage.probability(sum(votes))) == prediction.label
                checked += 1
    assert checked > 30


def test_a_trees_formula_holds_where_it_votes_crossing():
    rng, model = np.random.default_rng(0), random_model("offline", 0)
    for seed in range(200):
        tree = random_tree(rng, STEPS - 1)
        signal = signal_seen(model, random_values(seed, STEPS), STEPS)
        label = classify(tree, lambda p, signal=signal: p.decisive(signal[p.predicate.channel]))
        assert satisfies(to_formula(tree), signal) == (label == 1)


def test_an_episode_expires_after_a_quarter_more_than_the_longest_in_training():
    predictions = run(random_model("staged", 0), random_values(0, 20))
    assert predictions[14].probability == predictions[11].probability
    assert {(p.name, p.reason) for p in predictions[15:]} == {
        ("unknown", "the episode has expired")
    }


def test_a_sliding_alarm_holds_between_the_thresholds():
    model, values = random_model("sliding", 1), random_values(1, 600)
    on, held = False, 0
    for prediction in run(model, values)[STEPS:]:
        on = prediction.probability > 0.7 or (on and prediction.probability >= 0.3)
        held += on and prediction.probability <= 0.7
        assert on == (prediction.label == 1) or prediction.step == STEPS
    assert held


def test_a_model_with_no_stage_never_says_clear():
    model = replace(random_model("staged", 0), stages=(), prior=0.01)
    assert {(p.name, p.probability) for p in run(model, random_values(0, 9))} == {("unknown", 0.01)}


@pytest.mark.parametrize("values", [[1.0], [1.0, np.nan]])
def test_a_bad_step_is_refused(values):
    with pytest.raises(DataError, match="2 finite numbers"):
        Predictor(random_model("staged", 0)).update(values)


def one_test_model(horizon, **fields):
    """Clear if x is positive from step 0 to `horizon`. A second is ten steps."""
    tree = Branch(Primitive(True, 0, horizon, Predicate("x", ">", 0)), -1, 1)
    return Model("staged", (Channel("x"),), 10**8, 40, (Stage(20, (Voter(tree, 1),)),), **fields)


def test_evidence_that_is_over_a_second_old_gives_no_clear_but_an_alarm_stands():
    clear, crossing = (run(one_test_model(20), np.full((1, 45), x), warm=False) for x in (1, -1))
    assert [p.label for p in clear] == [0] * 20 + [-1] * 11 + [0] * 14
    assert clear[31].probability == clear[30].probability
    assert "too little recent input" in clear[31].explanation
    assert [p.label for p in crossing] == [0] * 20 + [1] * 25


def test_the_age_of_evidence_is_that_of_its_windows_and_not_of_its_stage():
    assert {p.label for p in run(one_test_model(5), np.ones((1, 45)), warm=False)} == {0}


def test_the_verdict_on_a_whole_signal_does_not_age():
    model = one_test_model(5, whole_signals=True)
    assert run(model, np.ones((1, 45)), warm=False)[-1].name == "clear"


def test_thresholds_change_during_an_alarm_with_no_reset():
    model, values = random_model("sliding", 1), random_values(1, 200)
    predictor, changed = Predictor(model), model.thresholds.adjusted(miss_cost=3)
    before = [predictor.update(row) for row in values.T[:100]]
    predictor.thresholds = changed
    after = [predictor.update(row) for row in values.T[100:]]
    expected = run(replace(model, thresholds=changed), values)
    assert [p.probability for p in before + after] == [p.probability for p in expected]
    assert after[10:] == expected[110:]
    assert before != expected[:100]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_copy_of_a_running_predictor_goes_on_alike(shape):
    predictor, rows = Predictor(random_model(shape, 1)), random_values(0, 14).T
    for row in rows[:5]:
        predictor.update(row)
    twin = pickle.loads(pickle.dumps(predictor))
    for row in rows[5:]:
        one, other = predictor.update(row), twin.update(row)
        assert (one, one.explanation) == (other, other.explanation)


def test_a_signal_with_other_channels_is_refused():
    with pytest.raises(DataError, match="must be 2 rows"):
        random_model("staged", 0).signal(np.zeros((3, 5)))


def test_a_model_is_of_the_kind_that_its_method_names():
    episodic = random_model("offline", 0)
    assert (episodic.sliding, episodic.expiry) == (False, 15)
    sliding = replace(episodic, method="sliding", stages=())
    assert (sliding.expiry, sliding.channels) == (np.inf, episodic.channels)
    assert copy.deepcopy(episodic) == episodic
