"""What a generated town's traffic does, judged from the true tracks alone."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from stl_predictor.scenario.recording.object_lists import Classification
from stl_predictor.scenario.script import Seed
from stl_predictor.scenario.sumo.truth import Truth

pytestmark = pytest.mark.slow

STEP = 0.1


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    from stl_predictor.scenario.sumo.run import run_sumo

    return run_sumo(Seed(0, 0), 150, None, tmp_path_factory.mktemp("scratch"))


@pytest.fixture(scope="module")
def vehicles(run):
    tracks = run.traffic.select(run.traffic.is_vehicle).tracks().in_order()
    return [tracks.select(rows) for rows in tracks.each()]


def front_of(vehicle):
    return vehicle.position + vehicle.facing * vehicle.length / 2


def distance_to(segments, points):
    """To the middle of the nearest segment."""
    middles = segments @ np.array([1, 1j, 1, 1j]) / 2
    return np.abs(points[:, None] - middles).min(axis=1)


def test_vehicles_move_as_their_velocity_says_and_never_jump(vehicles):
    errors = np.concatenate([np.diff(front_of(v)) - STEP * v.velocity[1:] for v in vehicles])
    assert np.median(np.abs(errors)) < 0.02
    assert np.abs(errors).max() < 1


def test_no_crossing_has_a_pause_of_less_than_half_a_second(run, vehicles):
    truth = Truth(run.traffic)
    steps = [np.flatnonzero(truth.at(vehicle.ids[0], vehicle.stamps)) for vehicle in vehicles]
    pauses = np.concatenate([np.diff(crossing) - 1 for crossing in steps])
    assert pauses[pauses > 0].min() >= 5


def test_vehicles_turn_and_change_lanes(vehicles):
    turns = lane_changes = 0
    for vehicle in vehicles:
        before, after = vehicle.select(slice(None, -50)), vehicle.select(slice(50, None))
        turned = np.abs(np.angle(after.facing / before.facing))
        aside = np.abs(((after.position - before.position) / before.facing).imag)
        turns += (turned > 1.2).any()
        lane_changes += ((turned < 0.001) & (np.abs(aside - 3.5) < 0.1)).any()
    assert turns > len(vehicles) / 2
    assert lane_changes >= 3


def test_vehicles_wait_with_their_front_at_the_maps_stop_lines(run, vehicles):
    fronts = [front_of(v)[v.velocity == 0] for v in vehicles]
    waited = [(distance_to(run.road_map.stop_lines, front) < 1.2).sum() > 50 for front in fronts]
    assert sum(waited) >= 5


def test_buses_stop_where_nothing_holds_them_up(run):
    buses = run.traffic.select(run.traffic.classes == Classification.OTHER_VEHICLE).tracks()
    others = run.traffic.tracks()
    standing = buses.select(buses.velocity == 0).select(slice(None, None, 20))
    lines = np.concatenate([run.road_map.crosswalks, run.road_map.stop_lines])
    free = 0
    for row in np.flatnonzero(distance_to(lines, standing.position) > 20):
        around = others.position[others.stamps == standing.stamps[row]]
        seen = (around - standing.position[row]) / standing.facing[row]
        free += not ((seen.real > 1) & (seen.real < 25) & (np.abs(seen.imag) < 2)).any()
    assert free >= 4


def test_pedestrians_are_on_the_road_only_at_the_maps_crosswalks(run, vehicles):
    driven = np.concatenate([vehicle.position for vehicle in vehicles])
    walked = run.traffic.select(~run.traffic.is_vehicle).tracks().position
    to_road, _ = KDTree(np.c_[driven.real, driven.imag]).query(np.c_[walked.real, walked.imag])
    on_road = walked[to_road < 0.5]
    assert len(on_road) > 100
    assert distance_to(run.road_map.crosswalks, on_road).max() < 5
