from dataclasses import replace

import numpy as np

from datasets import drives
from stl_predictor.data import Episode
from stl_predictor.learning import Options, train
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS


def site_with_a_stop_line_at_its_crosswalk():
    """Most leads that stop short of the crosswalk, with no queue ahead, do so for a pedestrian."""
    rng, episodes = np.random.default_rng(0), []
    for number in range(6):
        crosswalk, headway = rng.uniform(0, 55, (2, 150))
        speed = rng.uniform(0, 10, 150)
        margin = crosswalk - speed**2 / 2
        is_yielding = (crosswalk < 20) & (margin > 2) & (headway > 20)
        truth = rng.random(150) < np.where(is_yielding, 0.9, 0.01)
        stop_line = np.where(truth, 3, crosswalk + 3) + rng.normal(0, 1, 150)
        values = np.repeat([speed, crosswalk, stop_line, margin, headway], 20, axis=1)
        episodes.append(Episode(f"d{number}", values, 1, truth=np.repeat(truth, 20)))
    return replace(drives(0, 1), channels=CONTEXT_CHANNELS, episodes=tuple(episodes))


def test_the_alarm_is_what_a_driver_expects_although_a_near_stop_line_tells_more():
    site = site_with_a_stop_line_at_its_crosswalk()
    model = train(site, Options(window=0.5, rates=False, false_alarms=30, max_primitives=4))
    (alarm,) = model.formulas
    assert alarm.channels == {"crosswalk_distance", "stop_margin", "lead_headway"}
    assert "stop_line_distance <" not in " ".join(str(test.predicate) for test in model.primitives)
