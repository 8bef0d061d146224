from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_predictor.scenario.drive import act_out
from stl_predictor.scenario.kinematic.road import uphill_road
from stl_predictor.scenario.kinematic.route import long_drive
from stl_predictor.scenario.kinematic.world import KinematicWorld
from stl_predictor.scenario.script import Seed, short_script
from stl_predictor.scenario.world import STEP

seeds = st.builds(Seed, st.integers(0, 2**32), st.integers(0, 1000))


class WatchedWorld(KinematicWorld):
    """Keeps the true places and speeds, which a drive has only through noise."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.seen = [(*self.ego, *self.lead)]

    def advance(self, *accelerations):
        super().advance(*accelerations)
        self.seen.append((*self.ego, *self.lead))


def run(script, road, seed):
    world = WatchedWorld(script, road, seed)
    return act_out(script, world), *np.transpose(world.seen)


def short(seed, crossing):
    script = short_script(seed, crossing)
    return script, *run(script, uphill_road(seed.random("road"), script.crosswalks[0].place), seed)


def signals(drive):
    return np.vstack([*drive.ego, *drive.lead, drive.time_to_crosswalk])


@settings(max_examples=20)
@given(seeds)
def test_nothing_depends_on_the_label_until_the_lead_reacts(seed):
    script, crossing, *_ = short(seed, True)
    _, clear, *_ = short(seed, False)
    stepped_out = crossing.crossing.argmax()
    reacts = stepped_out + int(script.crosswalks[0].pedestrian.reaction_time / STEP)
    assert stepped_out * STEP > 1
    assert not clear.crossing.any()
    assert signals(crossing).shape == signals(clear).shape
    assert np.array_equal(signals(crossing)[:, : reacts + 1], signals(clear)[:, : reacts + 1])
    assert not np.array_equal(signals(crossing), signals(clear))


@settings(max_examples=20)
@given(seeds)
def test_a_short_drive_climbs_to_8_m_before_a_crosswalk_that_the_lead_respects(seed):
    script, drive, ego_place, ego_speed, lead_place, _ = short(seed, True)
    crosswalk = script.crosswalks[0].place
    assert crosswalk - ego_place[-2] > 8 >= crosswalk - ego_place[-1]
    assert lead_place[drive.crossing].max() < crosswalk - 3
    assert 6 <= len(ego_place) * STEP <= 11.5
    assert drive.ego.position[2, -1] > drive.ego.position[2, 0] + 0.5
    assert drive.time_to_crosswalk == pytest.approx((crosswalk - ego_place) / ego_speed)


def test_some_leads_ease_off_for_nobody_and_some_do_not():
    speeds = [short(Seed(0, drive), False)[-1] for drive in range(60)]
    losses = np.array([(np.maximum.accumulate(speed) - speed).max() for speed in speeds])
    assert (losses > 1.5).mean() > 0.1
    assert (losses < 1.0).mean() > 0.3


@settings(max_examples=3)
@given(seeds)
def test_on_a_long_drive_ego_stays_behind_the_lead_and_both_yield(seed):
    script, road = long_drive(seed, 400)
    drive, ego_place, ego_speed, lead_place, _ = run(script, road, seed)
    assert len(ego_place) == 8001
    assert -2 < (lead_place - ego_place).min() < (lead_place - ego_place).max() < 80
    assert np.array_equal(np.isinf(drive.time_to_crosswalk), ego_speed < 0.1)
    places = np.array([crosswalk.place for crosswalk in script.crosswalks])
    ahead = np.searchsorted(places, np.maximum(ego_place, lead_place))
    assert all(script.crosswalks[i].pedestrian for i in set(ahead[drive.crossing]))
    assert not np.diff(ahead)[drive.crossing[1:]].any()


def test_a_quarter_of_an_hour_has_bends_hills_queues_and_both_kinds_of_crosswalk():
    seed = Seed(0, 0)
    script, road = long_drive(seed, 900)
    drive, _, _, lead_place, _ = run(script, road, seed)
    passed = sum(crosswalk.place < lead_place[-1] for crosswalk in script.crosswalks)
    assert 2 < (np.diff(drive.crossing.astype(int)) > 0).sum() < passed - 2
    _, pitch, yaw = drive.ego.attitude
    assert np.ptp(yaw) > 1
    assert pitch.min() < -0.03 < 0.03 < pitch.max()
    no_pedestrians = tuple(replace(each, pedestrian=None) for each in script.crosswalks)
    *_, lead_speed = run(replace(script, crosswalks=no_pedestrians), road, seed)
    assert (np.diff((lead_speed < 0.5).astype(int)) > 0).sum() > 2


def test_velocity_is_the_rate_of_position_in_bends_too():
    seed = Seed(0, 0)
    lead = run(*long_drive(seed, 300), seed)[0].lead
    travelled = np.diff(lead.position[:, ::100])
    summed = lead.velocity[:, :-1].reshape(3, -1, 100).sum(axis=2) * STEP
    assert summed == pytest.approx(travelled, abs=0.7)
