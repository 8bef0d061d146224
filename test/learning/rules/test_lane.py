from dataclasses import replace

import numpy as np

from datasets import PERIOD, dataset_of, dips, drives
from stl_predictor.learning.rules.lane import Lane, step_labels
from stl_predictor.model import Model


def lane_of(dataset, window=2):
    return Lane(dataset, Model("sliding", dataset.channels, PERIOD, steps=window), seed=0)


def test_a_step_takes_its_truth_and_one_label_speaks_only_of_the_end():
    truth, stale = np.isin(range(6), [3, 4]), np.arange(6) == 4
    episode = replace(drives(0, 1, 6).episodes[0], truth=truth, stale=stale)
    assert step_labels(episode).tolist() == [-1, -1, -1, 1, 0, -1]
    only_labelled = replace(episode, truth=None, stale=None)
    assert step_labels(only_labelled).tolist() == [0, 0, 0, 0, 0, 1]
    assert step_labels(replace(only_labelled, label=-1)).tolist() == [-1] * 6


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


def test_with_one_label_a_crossing_counts_for_half_a_window_in_the_calibration():
    examples = lane_of(dataset_of(*dips(0, episodes=4)), window=11).examples(deadline=PERIOD)
    assert examples.shares[examples.positive].tolist() == [6, 6]
    assert examples.shares[~examples.positive].tolist() == [1] * 40
