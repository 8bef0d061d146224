import numpy as np
import pytest

from evaluation.reports import PERIOD, pedestrians, walk
from stl_predictor.data import Episode
from stl_predictor.data.dataset import Overhead
from stl_predictor.data.traffic.tracks import NO_TRACKS
from stl_predictor.evaluation.report import from_above
from stl_predictor.evaluation.report.from_above import HEIGHT, WIDTH, view_of
from stl_predictor.signals.scene.road_map import RoadMap

START = 1_700_000_000 * 10**9
NORTH = np.pi / 2


def standing(ego, lead, walkers=NO_TRACKS, road_map=None, steps=10):
    overhead = Overhead(np.tile(ego, (steps, 1)), np.tile(lead, (steps, 1)), walkers, road_map)
    return Episode("", np.zeros((1, steps)), start=START, overhead=overhead)


def metres_from_lead(view, point):
    return (point - view.lead.place) / view.scale


def test_what_is_ahead_is_to_the_right_and_what_is_left_is_above():
    x, y = 500_000.0, 4_000_000.0
    corners = np.array([[-5, 10], [4, 10], [4, 13], [-5, 13]]) + np.array([x, y])
    road_map = RoadMap(np.c_[corners, np.roll(corners, -1, axis=0)], [[x - 1, y + 8, x + 1, y + 8]])
    walkers = pedestrians([(0, START, complex(x + 3, y + 11))])
    episode = standing([x - 3.5, y - 12, NORTH + np.radians(10)], [x, y, NORTH], walkers, road_map)
    view = view_of(episode, 0, PERIOD)
    assert metres_from_lead(view, view.ego.place) == pytest.approx(-12 - 3.5j)
    assert (view.ego.degrees, view.lead.degrees) == pytest.approx((-10, 0))
    assert metres_from_lead(view, view.pedestrians[0][-1]) == pytest.approx(11 + 3j)
    assert metres_from_lead(view, np.array(view.stop_lines[0])) == pytest.approx([8 - 1j, 8 + 1j])
    ((start, end, width),) = view.zebras
    kerbs = sorted(metres_from_lead(view, np.array([start, end])), key=np.imag)
    assert [*kerbs, width / view.scale] == pytest.approx([11.5 - 5j, 11.5 + 4j, 3])


def test_an_outline_is_a_zebra_in_any_order_of_its_sides_and_loose_lines_are_not():
    edges, kerbs = [[5, -4, 5, 4], [8, -4, 8, 4]], [[5, -4, 8, -4], [5, 4, 8, 4]]
    loose = [[place, -4, place, 4] for place in (12, 15, 20, 23)]
    road_map = RoadMap([*loose, *edges, *kerbs], [])
    view = view_of(standing([-9, 0, 0], [0, 0, 0], road_map=road_map), 0, PERIOD)
    ((start, end, _),) = view.zebras
    assert metres_from_lead(view, np.array([start, end])) == pytest.approx([6.5 + 4j, 6.5 - 4j])


def test_ego_and_the_road_ahead_are_always_on_the_page():
    rng = np.random.default_rng(0)
    for ego, lead in rng.uniform(-100, 100, (50, 2, 3)):
        view = view_of(standing(ego, lead), 3, PERIOD)
        for point in (view.ego.place, view.lead.place, view.lead.place + 30 * view.scale):
            assert 0 < point.real < WIDTH
            assert 0 < point.imag < HEIGHT


def test_only_those_who_are_there_at_the_step_are_drawn_with_their_last_seconds():
    walker = [(0, START + step * PERIOD, 10 + step * 1j) for step in range(10)]
    gone, to_come, far = (1, START + 4 * PERIOD, 5), (2, START + 7 * PERIOD, 6), (3, START, 900)
    episode = standing([-9, 0, 0], [0, 0, 0], pedestrians([*walker, gone, to_come, far]))
    view = view_of(episode, 6, PERIOD)
    (trail,) = view.pedestrians
    assert metres_from_lead(view, np.array(trail)) == pytest.approx([10 - 2j, 10 - 4j, 10 - 6j])
    assert len(view_of(episode, 0, PERIOD).pedestrians) == 1


def test_a_crowd_and_a_dense_map_are_cut_to_the_nearest():
    places = np.linspace(30, 1, 500)
    crowd = pedestrians([(number, START, place) for number, place in enumerate(places)])
    road_map = RoadMap([[place, -1, place, 1] for place in places], [])
    view = view_of(standing([-9, 0, 0], [0, 0, 0], crowd, road_map), 0, PERIOD)
    for lines, most in (
        (view.pedestrians, from_above.MOST_PEDESTRIANS),
        (view.crosswalks, from_above.MOST_SEGMENTS),
    ):
        distances = sorted(metres_from_lead(view, line[-1]).real for line in lines)
        assert distances == pytest.approx(sorted(places)[:most])


def test_a_camera_that_is_held_still_sees_the_cars_move_and_the_map_stay():
    episode = walk("", [0] * 12, [0] * 12)
    before, after = (view_of(episode, step, PERIOD, framed_at=5) for step in (2, 9))
    assert metres_from_lead(before, after.lead.place) == pytest.approx(7)
    assert before.crosswalks == after.crosswalks
