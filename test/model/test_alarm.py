import numpy as np
import pytest

from stl_predictor.errors import OptionError
from stl_predictor.model import Thresholds
from stl_predictor.model.running.alarm import Alarm, label_steps


def test_an_alarm_goes_on_holds_releases_and_only_then_clears():
    probabilities = np.array([0.92, 0.99, 0.95, 0.89, 0.95, 0.6, 0.4])
    thresholds = Thresholds(0.98, 0.5, release=0.9)
    assert label_steps(thresholds, probabilities, True, True).tolist() == [0, 1, 1, 0, 0, 0, -1]
    assert label_steps(thresholds, probabilities, False, False).tolist() == [0, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("holds", [False, True])
def test_step_by_step_equals_all_at_once(holds):
    rng = np.random.default_rng(0)
    for _ in range(100):
        clear, crossing = np.sort(rng.integers(0, 6, 2) / 5).tolist()
        thresholds, alarm = Thresholds(crossing, clear, rng.integers(6) / 5), Alarm(holds)
        probabilities, current = rng.integers(0, 6, 30) / 5, rng.random(30) < 0.8
        live = [
            alarm.update(thresholds.sides(p), c)
            for p, c in zip(probabilities, current, strict=True)
        ]
        assert live == label_steps(thresholds, probabilities, current, holds).tolist()
        assert set(live) <= {-1, 0, 1}


@pytest.mark.parametrize("crossing", [0.01, 0.6, 0.9, 0.999, 1])
@pytest.mark.parametrize("miss_cost", [0.01, 1, 100])
def test_nothing_but_asking_for_it_makes_a_likely_crossing_clear(crossing, miss_cost):
    assert Thresholds.for_alarm(crossing).adjusted(miss_cost=miss_cost).clear <= 0.5
    assert Thresholds.for_alarm(crossing).adjusted(clear=0.7).label(0.65) == -1


def test_thresholds_follow_the_cost_of_a_miss():
    assert Thresholds().adjusted(miss_cost=9) == Thresholds(0.1, 0.1)
    assert Thresholds().adjusted(miss_cost=0.25) == Thresholds(0.8, 0.5, release=0.8)
    assert Thresholds(0.6, 0.4).adjusted(crossing=0.2) == Thresholds(0.2, 0.2)
    assert Thresholds(0.6, 0.4).adjusted(clear=0.7) == Thresholds(0.7, 0.7)
    with pytest.raises(OptionError, match="clear <= crossing"):
        Thresholds().adjusted(crossing=0.2, clear=0.3)
