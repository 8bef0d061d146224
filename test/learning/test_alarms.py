import numpy as np

from stl_predictor.learning.alarms import match_alarms, runs


def flags(text):
    return np.array([character == "#" for character in text])


def test_alarms_are_matched_to_crossings_by_when_they_go_on():
    truth = flags("......###.......###.....###.......##")
    alarm = flags("#......#.....######....#.#...#......")
    crossings, detections, false = match_alarms(runs(alarm)[0], runs(truth), period=10**9)
    assert crossings.tolist() == [6, 16, 24, 34]
    assert detections.tolist() == [7, -1, 23, -1]
    assert false.tolist() == [0, 13, 29]
