from stl_predictor.learning.rules.selection import _scaled
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model.older.rules import Rule, Rules


def test_equal_rules_become_one_and_those_that_cancel_are_dropped():
    slow, near = ((Primitive(True, 0, 0, Predicate(name, "<", 1), past=True),) for name in "xy")
    rules = Rules(-1, (Rule(slow, 0.1), Rule(near, 1), Rule(slow, 0.25), Rule(near, -1)))
    assert _scaled(rules, slope=2, intercept=0.5) == Rules(-1.5, (Rule(slow, 0.7),))
