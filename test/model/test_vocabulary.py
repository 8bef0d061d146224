import pytest

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.signals import Channel
from stl_predictor.signals.rates import Rate


@pytest.mark.parametrize(
    ("shape", "now", "seen", "text"),
    [
        (
            (False, 41, 50, "<", -3.3),
            None,
            -4.6,
            "the fall of gap was above 3.3 m/s at some moment from 4.1 s to 5 s (seen: 4.6)",
        ),
        (
            (True, 4, 10, "<", -2.1),
            10,
            None,
            "the fall of gap was above 2.1 m/s throughout the last 0.6 s",
        ),
        (
            (True, 3, 3, ">", 1),
            None,
            1.00002,
            "the rise of gap was above 1 m/s at 0.3 s (seen: 1.00002)",
        ),
        (
            (True, 0, 5, ">=", 1, 2),
            10,
            None,
            "the rise of gap was at or above 1 m/s at least once every 0.2 s "
            "all the time from 1 s to 0.3 s ago",
        ),
        (
            (False, 0, 5, "<", 1, 2),
            None,
            None,
            "the rise of gap was below 1 m/s for 0.2 s on end at some moment from 0 s to 0.7 s",
        ),
    ],
)
def test_a_channel_with_no_known_meaning_is_told_by_its_name(shape, now, seen, text):
    always, start, end, comparison, threshold, *inner = shape
    primitive = Primitive(always, start, end, Predicate("v", comparison, threshold), *inner)
    method, steps = ("sliding", now + 1) if now else ("offline", 60)
    model = Model(method, (Channel("gap", "m"),), 10**8, steps, rates=(Rate("v", 0),))
    assert Vocabulary(model).say(primitive, seen) == text
