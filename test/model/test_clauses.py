import itertools
import re

import pytest

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.running.vote import Finding
from stl_predictor.model.words.clauses import demand, observation
from stl_predictor.model.words.meanings import MEANINGS
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.rates import Rate
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS

WORDS = Vocabulary(Model("rules", CONTEXT_CHANNELS, 100_000_000, 31, rates=(Rate("a", 0),)))


def condition(operator, text, inner=0):
    """Over one second, or with the operator `now`, one step."""
    channel, comparison, threshold = text.split()
    predicate, end = Predicate(channel, comparison, float(threshold)), 10 * (operator != "now")
    return Primitive(operator in "GH", 0, end, predicate, inner, past=operator not in "GF")


@pytest.mark.parametrize(
    ("operator", "predicate", "text"),
    [
        ("now", "a < -2", "is braking at over 2 m/s^2"),
        ("now", "a > -2", "is not braking at over 2 m/s^2"),
        ("H", "a > -2", "was never braking at over 2 m/s^2 in the last 1 s"),
        ("O", "a > -2", "was not always braking at over 2 m/s^2 in the last 1 s"),
        ("H", "a > 2", "was speeding up at over 2 m/s^2 for 1 s"),
        ("G", "lead_speed < 3", "was doing under 3 m/s all the time between 0 s and 1 s"),
        ("F", "lead_speed < 3", "was doing under 3 m/s between 0 s and 1 s"),
        ("now", "stop_margin > -20", "will stop at most 20 m past the crosswalk's edge"),
        ("now", "lead_headway > 18", "is over 18 m behind the next vehicle"),
    ],
)
def test_a_demand_says_what_the_lead_must_do(operator, predicate, text):
    assert demand(condition(operator, predicate), WORDS) == f"the lead {text}"


@pytest.mark.parametrize(
    ("test", "seen", "text"),
    [
        (condition("G", "a > -2"), 0.01, "was not braking between 0 s and 1 s"),
        (
            condition("G", "a > -2"),
            -1,
            "was braking at no more than 1 m/s^2 between 0 s and 1 s",
        ),
        (
            condition("G", "a < -2", inner=5),
            -3,
            "was braking at 3 m/s^2 or more time and again between 0 s and 1.5 s",
        ),
        (condition("O", "a < -0.1"), -0.2, "was braking at 0.2 m/s^2 in the last 1 s"),
    ],
)
def test_an_extreme_claims_no_more_of_its_window_than_it_shows(test, seen, text):
    assert observation(Finding(test, seen), 1, WORDS, {}) == text


@pytest.mark.parametrize(
    ("margin", "acceleration", "text"),
    [
        (2, -1, "will stop 2 m before the crosswalk"),
        (2, 1, "could stop 2 m before the crosswalk"),
        (-30, 1, "is not stopping for the crosswalk"),
        (60, 1, "has no crosswalk ahead"),
    ],
)
def test_only_a_lead_that_brakes_will_stop(margin, acceleration, text):
    finding = Finding(condition("now", "stop_margin > -50"), margin, is_present=True)
    assert (
        observation(finding, 1, WORDS, {"lead_speed": 2, "lead_speed rate": acceleration}) == text
    )


def test_every_meaning_has_words_for_every_value_and_never_a_size_of_zero():
    channels = (*DEFAULT_CHANNELS, *CONTEXT_CHANNELS)
    rates = [Rate(f"r{i}{s}", i, relative=s) for i in range(len(channels)) for s in (False, True)]
    words = Vocabulary(Model("rules", channels, 100_000_000, 31, rates=tuple(rates)))
    assert set(words.keys.values()) == set(MEANINGS)
    cases = itertools.product(words.keys, "GHO", "<>", [-60, -2, -0.001, 0, 0.1, 2, 60])
    for channel, operator, comparison, value in cases:
        test = condition(operator, f"{channel} {comparison} {value}")
        assert demand(test, words).startswith("the ")
        said = observation(Finding(test, value, operator == "H"), 1, words, {})
        assert said.startswith(("is ", "was ", "will ", "has ", "had "))
        assert not re.search(r" 0(%| m)|\{|  ", said)
