from dataclasses import replace

import numpy as np

from datasets import PERIOD, drives
from stl_predictor.learning.rules.lane import Lane
from stl_predictor.model import Model


def lane_of(dataset):
    return Lane(dataset, Model("sliding", dataset.channels, PERIOD, steps=2), seed=0)


def test_stale_steps_do_not_spread_a_crossing_over_folds():
    dataset = drives(0, count=1)
    patchy = replace(dataset.episodes[0], stale=np.arange(1500) % 7 == 0)
    lane = lane_of(replace(dataset, episodes=(patchy,)))
    by_crossing = lane.folds[lane.truth].reshape(10, 30)
    assert (by_crossing == by_crossing[:, :1]).all()
    assert set(by_crossing[:, 0]) == {0, 1, 2, 3}


def test_a_crossing_at_the_start_of_a_drive_excuses_no_alarm_in_the_drive_before():
    dataset = drives(0, count=2, steps=50, every=10**6)
    dataset.episodes[1].truth[:10] = True
    examples = lane_of(dataset).examples(deadline=PERIOD)
    assert (~examples.positive).sum() == 90
    assert (examples.weights > 0).all()
