from dataclasses import replace

import numpy as np
import pytest

from models import condition, model_of, random_model
from stl_predictor.logic import Or, Predicate, parse
from stl_predictor.logic.formulas import MAX_STEP, join
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Predictor
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.model.words.description import describe
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS

NEAR = condition("crosswalk_distance", "<", 19, 5)
SHORT = condition("stop_margin", ">", 2)
ALONE = condition("lead_headway", ">", 19, 5)
BRAKED = condition("trend", "<", -2, 0.5, end=10, always=False)
YIELDING = model_of((NEAR, SHORT, ALONE), channels=CONTEXT_CHANNELS)


def last_words(model, *rows):
    predictor = Predictor(model)
    return [predictor.update(row) for row in rows][-1].explanation


def as_rules(model):
    """The same conditions in a vote of rules, as files of version 2 have them."""
    tests = (tuple(each.primitive for each in rule.conditions) for rule in model.formula.rules)
    return replace(model, formula=None, rules=Rules(-4, tuple(Rule(each, 9) for each in tests)))


@pytest.mark.parametrize(
    ("row", "text"),
    [
        (
            (6, 12, 60, 3, 60),
            "The lead is 12 m from the crosswalk, "
            "will stop 3 m before the crosswalk, and has no vehicle ahead.",
        ),
        (
            (1, 12, 60, 7, 25.2),
            "The lead is 12 m from the crosswalk, "
            "could stop 7 m before the crosswalk, and is 25 m behind the next vehicle.",
        ),
        (
            (0.3, 5.04, 60, 4.6, 60),
            "The lead is standing 5 m before the crosswalk and has no vehicle ahead.",
        ),
        ((0, 60, 60, 60, 60), "A crossing is unlikely: the lead has no crosswalk ahead."),
        ((9, 9, 60, -60, 6), "A crossing is unlikely: the lead is not stopping for the crosswalk."),
        ((0, 9, 60, 9, 6), "A crossing is unlikely: the lead is 6 m behind the next vehicle."),
    ],
)
def test_an_explanation_is_one_sentence_with_the_values_seen(row, text):
    assert last_words(YIELDING, row, row) == text


def test_an_alarm_is_not_explained_by_the_opposite_of_its_condition():
    model = model_of((condition("stop_margin", ">", -35),), channels=CONTEXT_CHANNELS)
    words = last_words(model, (10, 21, 60, -30, 60))
    assert words == "The lead will stop 30 m past the crosswalk's edge."


def test_a_crosswalk_that_has_been_passed_is_not_spoken_of():
    kept_short = condition("stop_margin", ">", 2, end=1)
    model = model_of((NEAR,), (kept_short,), channels=CONTEXT_CHANNELS)
    words = last_words(model, (9, -9, 60, -60, 60), (9, 60, 60, 60, 60))
    assert words == "A crossing is unlikely: the lead has no crosswalk ahead."


@pytest.mark.parametrize("kind", [replace, as_rules])
@pytest.mark.parametrize(
    ("speeds", "text"),
    [
        ([8] * 15 + [6.45], "is braking at 3.1 m/s^2."),
        ([8] * 10 + [6.45] * 7, "was braking at 3.1 m/s^2 at some moment in the last 1 s."),
        ([8] * 15 + [7.7], "is braking at only 0.6 m/s^2."),
        ([8] * 15 + [8.6], "is not braking."),
    ],
)
def test_braking_is_told_as_it_was_seen(kind, speeds, text):
    words = last_words(kind(model_of((BRAKED,))), *([speed, 9] for speed in speeds))
    assert words.endswith(f"he lead {text}")


@pytest.mark.parametrize("kind", [replace, as_rules])
def test_a_line_that_was_out_of_reach_for_a_moment_is_not_said_to_have_stayed_so(kind):
    gone = condition("stop_line_distance", ">", 59, end=20, always=False)
    model = kind(model_of((gone,), channels=CONTEXT_CHANNELS[0:3:2]))
    words = last_words(model, *[(5, 60)] * 20, (5, 8))
    assert words.endswith("had no stop line ahead at some moment in the last 2 s.")


@pytest.mark.parametrize("kind", [replace, as_rules])
@pytest.mark.parametrize("always", [False, True])
def test_nothing_is_claimed_of_a_rate_before_it_was_seen(kind, always):
    steady = condition("trend", ">", -0.2, 0.1, end=30, always=always)
    predictor = Predictor(kind(model_of((steady,))))
    said = [predictor.update([9 - 0.45 * step, 9]).explanation for step in range(15)]
    assert not any("lead" in words for words in said[:5])
    assert all("lead" not in words or "braking at 4.5 m/s^2" in words for words in said)


@pytest.mark.parametrize("kind", [replace, as_rules])
def test_a_lead_at_rest_is_standing_whatever_noise_makes_of_its_speed(kind):
    rules = (condition("trend", ">", 0.3, 0.1),), (condition("trend", "<", -0.3, 0.1),)
    predictor = Predictor(kind(model_of(*rules)))
    speeds = np.random.default_rng(0).uniform(0, 0.45, 100)
    said = [predictor.update([speed, 9]) for speed in speeds][5:]
    assert all(each.explanation.endswith("he lead is standing.") for each in said)


@pytest.mark.parametrize(
    ("channel", "text"),
    [
        (replace(DEFAULT_CHANNELS[0], name="gap"), "The lead is 3 m ahead"),
        (replace(DEFAULT_CHANNELS[0], topic="/pose"), "The signal x is below 5 m (seen: 3)"),
        (replace(DEFAULT_CHANNELS[0], unit=""), "The lead is 3 m ahead"),
        (Channel("x"), "The signal x is below 5 (seen: 3)"),
    ],
)
def test_words_follow_the_topic_and_not_the_name(channel, text):
    model = model_of((condition(channel.name, "<", 5),), channels=(channel,))
    assert last_words(model, [3]) == f"{text}."


def test_what_a_driver_would_not_notice_gives_way():
    rule = condition("z", ">", -1), condition("x", "<", 5)
    model = model_of(rule, channels=DEFAULT_CHANNELS[0:3:2])
    assert last_words(model, [3, 0.1]) == "The lead is 3 m ahead."
    assert last_words(model, [3, 2]) == "The lead is 3 m ahead and is 2 m above us."


def test_a_tree_is_clear_because_the_braking_went_no_further():
    hard = Primitive(False, 5, 6, Predicate("trend", "<", -4))
    stage = Stage(0, (Voter(Branch(hard, 1, -1), 2),))
    model = replace(model_of(method="offline"), formula=None, stages=(stage,))
    assert last_words(model, *([8 - 0.2 * step, 9] for step in range(7))) == (
        "A crossing is unlikely: the lead was braking at 2 m/s^2 or less (if at all) "
        "all the time from 0.5 s to 0.6 s."
    )


def test_a_rule_on_the_clock_only_keeps_clear_away():
    braked = condition("lead_speed", "<", 2, end=MAX_STEP, always=False)
    model = model_of((braked,), (condition("elapsed", "<", 1, 0.01),), method="rules")
    braking, early = model.formula.rules
    formula = replace(model.formula, rules=(braking, replace(early, ceiling=-1)))
    predictor = Predictor(replace(model, formula=formula))
    said = [predictor.update([9, 9]) for _ in range(13)]
    assert {(s.name, s.explanation) for s in said[:11]} == {
        ("unknown", "A crossing cannot be ruled out yet.")
    }
    assert said[11].name == "clear"


def test_a_formula_of_the_clock_alone_is_described_as_always_unknown():
    model = model_of((condition("elapsed", "<", 1),), method="rules")
    assert Predictor(model).update([9, 9]).reason == "no evidence yet"
    assert "It says crossing when" not in describe(model)
    assert describe(model).endswith("it always says unknown.")


def test_a_model_that_learned_nothing_speaks_of_neither_trees_nor_thresholds():
    assert describe(replace(YIELDING, formula=None)).splitlines() == [
        "Method sliding: no conditions, one step every 0.1 s.",
        "Nothing did better than chance, so it always says unknown.",
    ]


def test_the_description_opens_with_the_alarm_and_then_clear():
    lines = describe(replace(YIELDING, thresholds=replace(YIELDING.thresholds, clear=0.5)))
    assert lines.splitlines()[:5] == [
        "It says crossing when the lead is within 19 m of a crosswalk, "
        "will stop over 2 m short of any crosswalk, and has no vehicle within 19 m ahead.",
        "    crosswalk_distance < 19 & stop_margin > 2 & lead_headway > 19",
        "",
        "It says clear when the lead has no crosswalk within 19 m, "
        "will stop no sooner than 2 m before a crosswalk, or has a vehicle within 19 m ahead.",
        "    crosswalk_distance >= 19 | stop_margin <= 2 | lead_headway <= 19",
    ]


def test_the_formula_that_holds_an_alarm_is_rounded_to_its_scales():
    assert describe(YIELDING).splitlines()[6:8] == [
        "Once on, the alarm stays on while about this holds:",
        "    crosswalk_distance < 30 & stop_margin > -0.2 & lead_headway > 8",
    ]


@pytest.mark.parametrize("shape", ["formula", "sliding formula"])
def test_the_described_alarm_reads_back_as_the_models(shape):
    for seed in range(20):
        model = random_model(shape, seed)
        assert parse(describe(model).splitlines()[1], model.period) == join(Or, *model.formulas)


def test_a_vote_of_rules_is_described_as_an_outline_with_windows_in_seconds():
    text = describe(as_rules(model_of((NEAR, BRAKED))))
    *_, first, second, cap, legend = (" ".join(line.split()) for line in text.splitlines())
    assert first == "if the lead is within 19 m of a crosswalk crosswalk_distance < 19"
    assert second == (
        "+9 and the lead was braking at over 2 m/s^2 at some moment in the last 1 s "
        "O[0s,1s] (trend < -2)"
    )
    assert cap.endswith("out of reach counts as 60 m away.")
    assert legend == "trend is the change of lead_speed a second, over the last 0.5 s."
