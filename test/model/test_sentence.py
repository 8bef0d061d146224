from dataclasses import replace

import pytest

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model, Predictor, Thresholds
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch
from stl_predictor.model.older.rules import Rule, Rules
from stl_predictor.model.words.description import describe
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS


def recent(channel, comparison, threshold, span=0, always=True):
    return Primitive(always, 0, span, Predicate(channel, comparison, threshold), past=True)


NEAR = recent("stop_margin", "<", 10)
BRAKING = recent("lead_speed_trend", "<", -2, span=10, always=False)
MODEL = Model(
    "sliding",
    (CONTEXT_CHANNELS[0], CONTEXT_CHANNELS[3]),
    100_000_000,
    31,
    rates=(Rate("lead_speed_trend", 0),),
    thresholds=Thresholds.for_alarm(0.6),
    rules=Rules(-4, (Rule((NEAR,), 1), Rule((NEAR, BRAKING), 5))),
)


def last_words(model, *rows):
    predictor = Predictor(model)
    return [predictor.update(row) for row in rows][-1].explanation


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        (
            [(8, 5), (7.69, 5)],
            "The lead is braking at 3.1 m/s^2 and will stop 5 m before the crosswalk.",
        ),
        (
            [(8, 5), (7.69, 5), (7.69, 0)],
            "The lead was braking at 3.1 m/s^2 in the last 1 s and could stop at the crosswalk.",
        ),
        ([(0.4, 5), (0.1, 5)], "The lead has stopped 5 m before the crosswalk."),
        ([(8, 5), (7.99, 5)], "No sign of a crossing: the lead is holding its speed."),
        ([(8, 5), (7.94, 5)], "No sign of a crossing: the lead is braking at only 0.6 m/s^2."),
        ([(8, 5), (7.85, 5)], "A crossing is unlikely, although the lead is braking at 1.5 m/s^2."),
        ([(8, -60), (7.69, -60)], "The lead is braking at 3.1 m/s^2."),
        ([(8, 60), (8, 60)], "No sign of a crossing: the lead has no crosswalk ahead."),
        ([(8, 5), (8, 5)], "No sign of a crossing: the lead is holding its speed."),
    ],
)
def test_an_explanation_is_one_sentence_with_the_values_seen(rows, text):
    assert last_words(MODEL, *rows) == text


@pytest.mark.parametrize(
    ("channel", "text"),
    [
        (replace(DEFAULT_CHANNELS[0], name="gap"), "The lead is 3 m ahead."),
        (replace(DEFAULT_CHANNELS[0], topic="/pose"), "The signal x is below 5 m (seen: 3)."),
        (replace(DEFAULT_CHANNELS[0], unit=""), "The lead is 3 m ahead."),
        (Channel("x"), "The signal x is below 5 (seen: 3)."),
    ],
)
def test_words_follow_the_topic_and_not_the_name(channel, text):
    rules = Rules(-4, (Rule((recent(channel.name, "<", 5),), 9),))
    assert last_words(replace(MODEL, channels=(channel,), rates=(), rules=rules), [3]) == text


def test_what_a_driver_would_not_notice_gives_way():
    rules = Rules(-4, (Rule((recent("z", ">", -1),), 8), Rule((recent("x", "<", 5),), 1)))
    model = replace(MODEL, channels=DEFAULT_CHANNELS[0:3:2], rates=(), rules=rules)
    assert last_words(model, [3, 0.1]) == "The lead is 3 m ahead."
    assert last_words(model, [3, 2]) == "The lead is 3 m ahead and is 2 m above us."


def test_the_description_is_an_outline_with_windows_in_seconds():
    *_, first, second, cap, legend = (
        " ".join(line.split()) for line in describe(MODEL).splitlines()
    )
    assert first == "+1 if the lead will get within 10 m of the crosswalk stop_margin < 10"
    assert second == (
        "+5 and it was braking at over 2 m/s^2 in the last 1 s O[0s,1s] (lead_speed_trend < -2)"
    )
    assert cap.endswith("out of reach counts as 60 m away.")
    assert legend == "lead_speed_trend is the change of lead_speed a second, over the last 0.1 s."


def test_a_tree_is_clear_because_the_braking_went_no_further():
    hard = Primitive(False, 0, 2, Predicate("lead_speed_trend", "<", -4))
    stage = Stage(0, (Voter(Branch(hard, 1, -1), 1),))
    model = replace(MODEL, method="offline", rules=None, stages=(stage,))
    assert last_words(model, (8, 5), (7.8, 5), (7.7, 5)) == (
        "No sign of a crossing: the lead was braking at no more than 2 m/s^2 between 0 s and 0.2 s."
    )
