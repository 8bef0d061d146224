"""Scripted drives, by the real CARLA client against the stand-in."""

import json
import signal
import socket
from importlib.metadata import version
from types import SimpleNamespace

import numpy as np
import pytest

from scenario.bags import contents, messages_on, metadata_of, xyz
from scenario.carla.actors import Vehicle, Walker
from scenario.carla.collector import Collector, as_found
from scenario.carla.opendrive import LANE_WIDTH, Street
from scenario.carla.stand_in import LOOPBACK, RefusalError, SilenceError, StandIn
from stl_predictor.data import read_dataset
from stl_predictor.signals import channels
from stl_predictor.signals.stamps import SECOND, header_stamp

pytest.importorskip("carla")

VERSION = version("carla")


@pytest.fixture(scope="module")
def collected(tmp_path_factory):
    server = StandIn(VERSION)
    collect = Collector(tmp_path_factory.mktemp("carla") / "bags", server.port)
    no_rendering = set()
    server.faults["tick_cue"] = lambda _: no_rendering.add(server.settings[1])
    try:
        result = collect.as_typed("--episodes", 2)
    finally:
        server.close()
    assert (result.returncode, "warning" in result.stderr) == (0, False), result.stderr
    assert no_rendering == {False}
    return SimpleNamespace(server=server, bags=collect.bags, dataset=read_dataset([collect.out]))


def once_under_way(server, action, when=lambda: True):
    """Acts once, on a tick at which the cars are at speed."""

    def fault(_count):
        speeds = [actor.speed for actor in server.actors.values() if isinstance(actor, Vehicle)]
        if speeds and min(speeds) > 5 and when():
            del server.faults["tick_cue"]
            action()

    server.faults["tick_cue"] = fault


def push_off_the_road(server):
    for actor in server.actors.values():
        actor.location[0] += 5


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.slow
def test_a_model_of_collected_drives_classifies_unseen_ones(collect, cli, tmp_path):
    assert collect(episodes=20).status == 0
    model = tmp_path / "model.json"
    assert cli("train", *collect.bags[:14], "--method", "offline", "--out", model).status == 0
    scores = json.loads(cli("evaluate", model, *collect.bags[14:], "--json").out)
    assert scores["mcr"] <= 0.2


def test_a_collection_is_balanced_and_leaves_the_server_as_it_was(collected):
    assert collected.dataset.labels.sum() == 0
    assert len(collected.dataset.episodes) == 2
    assert as_found(collected.server)


def test_the_lead_stops_for_the_walker_and_for_nothing_else(collected):
    for bag, episode in zip(collected.bags, collected.dataset.episodes, strict=True):
        lead = messages_on(bag, channels.LEAD_ODOMETRY_TOPIC)
        speed = np.array([message.twist.twist.linear.x for message in lead])
        along, _ = Street().along_and_left(*xyz(m.pose.pose.position for m in lead).T[:2])
        if episode.label > 0:
            assert speed[-1] < 0.6 * speed[episode.truth.argmax()]
            assert along.max() < collected.server.street.crosswalk - 3
            assert not episode.truth[0]
        else:
            assert speed.min() > 0.55 * speed.max()


def test_cars_keep_their_lanes_and_odometry_is_in_the_axes_of_ros(collected):
    street = Street()
    for topic, lane in ((channels.EGO_ODOMETRY_TOPIC, 0.5), (channels.LEAD_ODOMETRY_TOPIC, 1.5)):
        messages = messages_on(collected.bags[0], topic)
        x, y, _ = xyz(message.pose.pose.position for message in messages).T
        assert street.along_and_left(x, y)[1] == pytest.approx(-lane * LANE_WIDTH, abs=0.3)
        # With a wrong sign of yaw or pitch, the car would seem to move sideways or upwards.
        body_velocity = xyz(message.twist.twist.linear for message in messages)
        assert body_velocity[:, 1:] == pytest.approx(0, abs=0.02)


def test_the_fall_after_spawning_is_not_recorded(collected):
    for episode in collected.dataset.episodes:
        assert episode.values[[2, 5]] == pytest.approx(0, abs=0.05)
    ego = messages_on(collected.bags[0], channels.EGO_ODOMETRY_TOPIC)
    x, y, z = xyz(message.pose.pose.position for message in ego).T
    assert z == pytest.approx(Street().along_and_left(x, y)[0] * Street().gradient, abs=0.001)


def test_stamps_are_simulation_time(collected):
    stamps = [header_stamp(m) for m in messages_on(collected.bags[-1], channels.POSE_TOPIC)]
    assert set(np.diff(stamps)) == {SECOND // 20}
    assert stamps[-1] / SECOND == pytest.approx(collected.server.time, abs=5)


def test_a_bag_says_how_it_was_made(collected):
    notes = metadata_of(collected.bags[1])["custom_data"]
    assert (notes["seed"], notes["episode"], notes["server_version"]) == ("0", "1", VERSION)
    assert notes["map"].endswith("Hill")
    assert json.loads(notes["scenario"])["lead"]["cruise_speed"] > 0


def test_a_lead_two_metres_to_the_right_has_y_minus_two(server, collect):
    server.maps["Hill"] = Street(lane_width=2.0, heading=-2.2)
    assert collect().status == 0
    [episode] = read_dataset(collect.bags).episodes
    assert episode.values[1] == pytest.approx(-2, abs=0.15)
    assert episode.values[0, 0] > 5


def test_a_failed_second_spawn_destroys_the_first_actor_and_is_retried(server, collect):
    present = []

    def fault(count):
        present.append(len(server.actors))
        if count == 2:
            raise RefusalError("Spawn failed because of collision at spawn position")

    server.faults["spawn_actor"] = fault
    result = collect()
    assert (result.status, len(collect.bags)) == (0, 1)
    assert "attempt 1 of 3: the lead could not be spawned" in result.err
    assert present[:4] == [0, 1, 0, 1]
    assert as_found(server)


def test_retries_are_bounded(server, collect):
    refused_at, destroyed_at = [], []

    def refuse_the_lead(_count):
        if server.actors:
            refused_at.append(server.calls["tick_cue"])
            raise RefusalError("collision")

    server.faults["spawn_actor"] = refuse_the_lead
    server.faults["destroy_actor"] = lambda _: destroyed_at.append(server.calls["tick_cue"])
    result = collect()
    # Before a tick, the client may take a new actor for dead and leave it on the server.
    assert destroyed_at == [ticks + 1 for ticks in refused_at]
    assert (result.status, server.calls["spawn_actor"], collect.bags) == (2, 6, [])
    assert "went wrong 3 times" in result.err
    assert as_found(server)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda server: server.step(), "another client"),
        (lambda server: server.actors.popitem(), "vanished"),
        (push_off_the_road, "left its lane"),
    ],
)
def test_a_spoilt_episode_is_driven_again(server, collect, mishap, message):
    once_under_way(server, lambda: mishap(server))
    result = collect()
    assert (result.status, len(collect.bags)) == (0, 1)
    assert message in result.err


def test_a_walker_that_is_stuck_gives_no_mislabelled_bag(server, collect, monkeypatch):
    monkeypatch.setattr(Walker, "move", lambda *_: (0.0, 0.0))
    result = collect()
    assert (result.status, collect.bags) == (2, [])
    assert "the pedestrian did not step out" in result.err


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (RefusalError("out of memory"), 2),
        (SilenceError(), 2),
        (signal.SIGHUP, 130),
    ],
    ids=["exception", "tick times out", "terminal closed"],
)
def test_a_fault_in_mid_episode_leaves_whole_bags_and_a_tidy_server(server, collect, fault, status):
    is_error = isinstance(fault, Exception)
    action = raising(fault) if is_error else lambda: collect.send_signal(fault)
    once_under_way(server, action, when=lambda: collect.bags)
    result = collect("--timeout", 1.5, episodes=3)
    assert result.status == status
    assert ("run the same command again" in result.err) == is_error
    assert [bag.name for bag in collect.bags] == ["carla_seed0_00000"]
    assert len(read_dataset(collect.bags).episodes) == 1
    assert as_found(server)


def test_a_collection_interrupted_during_a_spawn_resumes_and_overwrites_nothing(
    server, collect, collected
):
    server.faults["spawn_actor"] = lambda _: collect.bags and collect.send_signal(signal.SIGINT)
    assert collect(episodes=2).status == 130
    assert as_found(server)
    kept = contents(collect.out)

    server.faults.clear()
    result = collect(episodes=2)
    assert (result.status, "1 of the 2 episodes already" in result.err) == (0, True)
    assert kept.items() < contents(collect.out).items()
    uninterrupted = collected.dataset.episodes
    for resumed, episode in zip(read_dataset(collect.bags).episodes, uninterrupted, strict=True):
        assert np.array_equal(resumed.values, episode.values)


@pytest.mark.parametrize("listening", [False, True], ids=["closed port", "silent port"])
def test_no_server(tmp_path, listening):
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        if listening:
            reserved.listen()
        collect = Collector(tmp_path / "bags", reserved.getsockname()[1])
        result = collect("--timeout", 0.2)
    assert result.status == 2
    assert f"no CARLA server answers at {LOOPBACK}:{collect.port}" in result.err
    assert not collect.out.exists()


def test_a_folder_that_cannot_be_made_is_named(server, tmp_path):
    collect = Collector(tmp_path / ("x" * 300), server.port)
    result = collect()
    assert (result.status, "cannot be written: File name too long" in result.err) == (2, True)


def test_another_release_is_refused_before_the_world_is_touched(server, collect):
    server.reported_version = "0.9.13"
    result = collect()
    assert result.status == 2
    assert f"is 0.9.13 and the client's is {VERSION}" in result.err
    assert set(server.calls) == {"version"}
    server.faults["get_episode_info"] = raising(RefusalError("no world yet"))
    assert "the CARLA server failed: no world yet" in collect("--any-version").err


def test_a_commit_hash_is_reported_before_the_world_is_touched(server, collect):
    server.reported_version = "d7b45c1e"
    server.faults["get_episode_info"] = raising(RefusalError("no world yet"))
    result = collect()
    assert result.err.index("commit hash cannot be compared") < result.err.index("no world yet")


def test_a_short_plain_road_and_other_blueprints_do_with_warnings(server, collect):
    server.maps["Hill"] = Street(length=115, gradient=0, junction=False)
    server.blueprints = ("vehicle.tesla.model3", "walker.pedestrian.0007")
    result = collect()
    assert result.status == 0
    assert "no junction or crosswalk" in result.err
    assert "the lead is a vehicle.tesla.model3" in result.err
    assert list(read_dataset(collect.bags).labels) == [1]


def test_a_site_file_loads_its_map_and_the_settings_survive(server, collect, tmp_path):
    server.maps["Slope"] = street = Street(length=300, heading=2.5, junction=False)
    server.settings[1] = True
    before = list(server.settings)
    x, y, z = street.point(200, -LANE_WIDTH / 2)
    site = tmp_path / "site.yaml"
    site.write_text("map: Slop\n")
    assert "site.yaml: the server has no map Slop; nearest: Slope" in collect("--site", site).err

    site.write_text(f"map: Slope\ncrosswalk: [{x}, {-y}, {z}]\n")
    assert collect("--site", site).status == 0
    end = messages_on(collect.bags[0], channels.EGO_ODOMETRY_TOPIC)[-1].pose.pose.position
    assert street.along_and_left(end.x, end.y)[0] == pytest.approx(200 - 8, abs=0.8)
    assert server.settings == before
