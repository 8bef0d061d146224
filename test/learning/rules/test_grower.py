import numpy as np
import pytest

from datasets import dataset_of, dips
from stl_predictor.learning import Options
from stl_predictor.learning.growing import Grower
from stl_predictor.learning.methods import episodes, rules
from stl_predictor.learning.rules.grower import Restraints, RuleGrower


@pytest.mark.parametrize("primitives", ["first", "both"])
def test_the_rules_that_it_hands_over_give_the_log_odds_that_it_fitted(primitives):
    dataset, settings = dataset_of(*dips(0, depth=1)), Options(primitives=primitives).resolved()
    model = episodes.blank_model(dataset, settings, episodes.SURE_ENOUGH)
    examples = rules.examples_of(dataset, model, seed=0)
    offer = rules.offer_for(dataset, model, examples, Grower(settings))
    grower = RuleGrower(examples, examples.folds > 0, offer, Restraints(1, 1, 2, settings))
    for size in range(1, 10):
        assert grower.grow()
        assert len(grower.rules().primitives) == size
    grower.round_thresholds(slack=0.3)
    seen = examples.folds > 0
    replayed = examples.pick(grower.rules().log_odds(examples.signal))
    np.testing.assert_allclose(replayed[seen], grower.log_odds[seen], atol=1e-9)
    assert {test.past for test in grower.rules().primitives} != {True}
