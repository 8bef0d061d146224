"""`collect --observe`, by the real CARLA client against the stand-in's own traffic."""

import csv
import signal
import threading
from importlib.metadata import version
from types import SimpleNamespace

import numpy as np
import pytest

from scenario.bags import contents
from scenario.carla.actors import Actor
from scenario.carla.collector import Collector
from scenario.carla.stand_in import BOX, DEFAULT_SETTINGS, READING_CALLS, StandIn
from scenario.carla.traffic import LANE, STREET, WALKING_SECONDS, TeleportedCar, Traffic, pose
from stl_predictor.data import read_dataset
from stl_predictor.signals.scene.map_table import read_map_table
from stl_predictor.signals.stamps import SECOND

pytest.importorskip("carla")

SECONDS = 60
SYNCHRONOUS = [True, False, [True, 0.05], *DEFAULT_SETTINGS[3:]]


def fill(server, traffic=None):
    server.maps["Hill"], server.traffic = STREET, traffic or Traffic()


def tick_in_the_background(server, until=lambda: False, then=lambda: None):
    """As the user's client would, in synchronous mode, from when the observer has the map."""
    server.settings = list(SYNCHRONOUS)

    def tick():
        while not until():
            if server.closed.wait(0.001):
                return
            if server.calls["get_map_data"]:
                server.step()
        then()

    threading.Thread(target=tick, daemon=True).start()


def table_in(folder):
    with (folder / "tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    numbers = {name: cells.astype(float) for name, cells in columns.items() if name != "type"}
    return SimpleNamespace(type=columns["type"], **numbers)


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    server = StandIn(version("carla"))
    fill(server)
    tick_in_the_background(server)
    collect = Collector(tmp_path_factory.mktemp("carla") / "traffic", server.port)
    try:
        result = collect.observe(SECONDS)
    finally:
        server.close()
    assert (result.status, "warning" in result.err) == (0, False), result.err
    [folder] = collect.bags
    return SimpleNamespace(server=server, folder=folder, table=table_in(folder))


def test_no_call_that_changes_a_synchronous_world_reaches_the_server(observed):
    assert set(observed.server.calls) <= READING_CALLS
    assert observed.server.settings == SYNCHRONOUS


def test_no_frame_is_missed_for_the_whole_duration(observed):
    times = np.unique(observed.table.time)
    assert np.diff(times) == pytest.approx(0.1, abs=0.001)
    assert times[-1] - times[0] == pytest.approx(SECONDS, abs=0.11)


def test_tracks_and_map_are_in_the_axes_of_ros(observed):
    table = observed.table
    car, walker = table.type == "car", table.type == "pedestrian"
    along, left = STREET.along_and_left(table.x, table.y)
    assert left[car] == pytest.approx(LANE, abs=0.01)
    assert along[walker] == pytest.approx(STREET.crosswalk, abs=0.01)
    assert table.z[car] == pytest.approx(along[car] * STREET.gradient, abs=0.01)
    assert table.yaw[car] == pytest.approx(STREET.heading, abs=0.001)
    courses = np.arctan2(table.vy, table.vx)
    assert courses[walker] == pytest.approx(STREET.heading + np.pi / 2, abs=0.001)
    assert (set(table.length), set(table.width)) == ({2 * BOX[1][0]}, {2 * BOX[1][1]})

    road_map = read_map_table(observed.folder / "map.csv")
    for segments, place in ((road_map.crosswalks, 170), (road_map.stop_lines, 60)):
        assert STREET.along_and_left(*segments.T[:2])[0].mean() == pytest.approx(place, abs=0.01)


def test_hindsight_finds_the_crossings_and_no_others(observed):
    episodes = read_dataset([observed.folder.parent]).episodes
    true_at = np.concatenate([e.start / SECOND + 0.1 * np.flatnonzero(e.truth) for e in episodes])
    since = true_at[:, None] - observed.server.traffic.crossings
    during = (since > -0.2) & (since < WALKING_SECONDS)
    assert during.any(axis=1).all()
    assert during.any(axis=0).sum() == 2


@pytest.mark.slow
def test_a_model_is_trained_on_it_with_no_label_given(server, collect, cli, tmp_path):
    fill(server)
    tick_in_the_background(server)
    assert collect.observe(240).status == 0
    model, data = tmp_path / "model.json", collect.out
    result = cli("train", data, "--context", "--method", "sliding", "--out", model)
    assert result.status == 0, result.err
    steps = csv.DictReader(cli("predict", model, data).out.splitlines())
    probabilities = np.array([float(step["probability"] or "nan") for step in steps])
    truth = np.concatenate([e.truth for e in read_dataset([data]).episodes])
    assert np.nanmean(probabilities[truth]) > 5 * np.nanmean(probabilities[~truth])


def test_an_asynchronous_world_is_left_alone_and_every_kind_of_actor_is_told_apart(server, collect):
    kinds = {
        "vehicle.tesla.model3": "car",
        "vehicle.bh.crossbike": "bicycle",
        "vehicle.own.scooter": "motorcycle",
        "vehicle.own.coach": "bus",
        "walker.pedestrian.0011": "pedestrian",
        "spectator": None,
        "traffic.traffic_light": None,
        "controller.ai.walker": None,
    }
    server.attributes = {
        "vehicle.bh.crossbike": {"base_type": "", "number_of_wheels": 2},
        "vehicle.own.scooter": {"number_of_wheels": 2},
        "vehicle.own.coach": {"base_type": "Bus"},
    }
    server.actors = {i: Actor(name, STREET, *pose(9.0 * i, 0)) for i, name in enumerate(kinds, 1)}
    assert collect.observe(1).status == 0
    assert set(server.calls) <= READING_CALLS
    assert server.settings == DEFAULT_SETTINGS

    table = table_in(collect.bags[0])
    expected = {(i, kind) for i, kind in enumerate(kinds.values(), 1) if kind}
    assert set(zip(table.id, table.type, strict=True)) == expected
    times = np.unique(table.time)
    assert times - times[0] == pytest.approx(0.1 * np.arange(11), abs=0.04)


def test_a_car_without_physics_gets_the_velocity_of_its_motion(server, collect):
    fill(server, Traffic(TeleportedCar))
    tick_in_the_background(server)
    result = collect.observe(3)
    assert (result.status, "had no walker" in result.err) == (0, True)
    table = table_in(collect.bags[0])
    first_car = table.id == table.id[0]
    speeds = np.hypot(table.vx, table.vy)[first_car]
    assert speeds[1:] == pytest.approx(10, abs=1)


@pytest.mark.parametrize(
    ("mishap", "status", "message"),
    [
        (signal.SIGINT, 130, "keeps the"),
        (signal.SIGTERM, 130, "keeps the"),
        (signal.SIGKILL, -signal.SIGKILL, ""),
        (StandIn.close, 2, "keeps the"),
        (StandIn.begin_a_new_world, 2, "another client loaded a map"),
    ],
    ids=["Ctrl-C", "terminated", "killed", "server lost", "map changed"],
)
def test_a_run_that_ends_early_keeps_its_frames(server, collect, mishap, status, message):
    def is_well_under_way():
        return any(table.stat().st_size > 30_000 for table in collect.out.glob("*/tracks.csv"))

    def happen():
        return mishap(server) if callable(mishap) else collect.send_signal(mishap)

    fill(server)
    tick_in_the_background(server, until=is_well_under_way, then=happen)
    result = collect.observe(3600, "--timeout", 1.5)
    assert (result.status, message in result.err) == (status, True), result.err
    assert np.ptp(table_in(collect.bags[0]).time) > 10
    assert read_dataset([collect.out]).episodes


def test_a_second_run_overwrites_nothing(server, collect):
    fill(server)
    tick_in_the_background(server)
    assert collect.observe(1).status == 0
    kept = contents(collect.out)
    assert collect.observe(1).status == 0
    assert kept.items() < contents(collect.out).items()
    assert [folder.name for folder in collect.bags] == ["observed_00000", "observed_00001"]


def test_a_synchronous_world_that_nobody_ticks_is_not_ticked(server, collect):
    server.settings = list(SYNCHRONOUS)
    result = collect.observe(5, "--timeout", 1)
    assert (result.status, collect.bags, server.calls["tick_cue"]) == (2, [], 0)
    assert "no client ticks it. Nothing was recorded" in result.err


def test_an_empty_world_is_said_to_need_traffic(server, collect):
    tick_in_the_background(server)
    result = collect.observe(1)
    assert (result.status, collect.bags) == (2, [])
    assert "Fill it with traffic" in result.err
