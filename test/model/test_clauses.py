import itertools
import re

import pytest

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.known_channels import RANGES
from stl_predictor.model.running.vote import Finding
from stl_predictor.model.words.clauses import demand, observation
from stl_predictor.model.words.meanings import MEANINGS, PRESENT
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
        ("now", "a > -2", "is braking at under 2 m/s^2 (if at all)"),
        ("H", "a >= 2", "was speeding up at 2 m/s^2 or more throughout the last 1 s"),
        ("O", "a > 2", "was speeding up at over 2 m/s^2 at some moment in the last 1 s"),
        ("G", "lead_speed < 3", "was doing under 3 m/s all the time from 0 s to 1 s"),
        ("F", "lead_speed < 3", "was doing under 3 m/s at some moment from 0 s to 1 s"),
        ("now", "stop_margin > 2", "will stop over 2 m short of any crosswalk"),
        ("now", "lead_headway > 18", "has no vehicle within 18 m ahead"),
        ("now", "stop_margin < -59", "is not stopping for the crosswalk"),
        ("now", "stop_margin <= -57", "is not stopping for the crosswalk"),
        ("now", "crosswalk_distance < 60", "has a crosswalk ahead"),
        ("O", "stop_line_distance > 59", "had no stop line ahead at some moment in the last 1 s"),
    ],
)
def test_a_demand_says_what_the_lead_must_do(operator, predicate, text):
    assert demand(condition(operator, predicate), WORDS) == f"the lead {text}"


@pytest.mark.parametrize(
    ("operator", "predicate", "seen", "text"),
    [
        ("G", "a > -2", 0.01, "was braking at under 2 m/s^2 (if at all) all the time"),
        ("G", "a > -2", -1, "was braking at 1 m/s^2 or less (if at all) all the time"),
        ("G", "a < -2", -3, "was braking at 3 m/s^2 or more all the time"),
        ("G", "lead_headway > 9", 60, "had no vehicle ahead all the time"),
        ("F", "a < -0.1", -0.2, "was braking at 0.2 m/s^2 at some moment"),
    ],
)
def test_an_extreme_claims_no_more_of_its_window_than_it_shows(operator, predicate, seen, text):
    said = observation(Finding(condition(operator, predicate), seen), WORDS, PRESENT)
    assert said == f"{text} from 0 s to 1 s"


def every_case():
    channels = (*DEFAULT_CHANNELS, *CONTEXT_CHANNELS)
    rates = [Rate(f"r{i}{s}", i, relative=s) for i in range(len(channels)) for s in (False, True)]
    words = Vocabulary(Model("rules", channels, 100_000_000, 31, rates=tuple(rates)))
    assert set(words.keys.values()) == set(MEANINGS)
    cases = itertools.product(words.keys, "GFHO", "<>", [-60, -2, -0.001, 0.1, 2, 60])
    for channel, operator, comparison, value in cases:
        test = condition(operator, f"{channel} {comparison} {value}")
        yield test, demand(test, words)
        yield test, f"the lead {observation(Finding(test, value), words, PRESENT)}"


def test_some_moment_and_throughout_are_never_confused():
    for test, text in every_case():
        assert re.match("the lead (was|had) [^{]*$", text)
        assert ("at some moment" in text) != test.always
        assert bool(re.search("throughout|all the time", text)) == test.always


def test_a_cap_is_never_told_as_a_distance():
    for test, text in every_case():
        channel, threshold = test.predicate.channel, test.predicate.threshold
        if channel in RANGES and channel != "lead_speed" and abs(threshold) == 60:
            assert threshold not in RANGES[channel] or "60" not in text
