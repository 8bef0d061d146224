import sys
import tempfile

import numpy as np
import pytest
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from scenario.bags import assert_same_datasets, contents, messages_in, metadata_of, xyz
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.scenario import simulate, simulate_dataset
from stl_predictor.signals import channels
from stl_predictor.signals.scene.frames import State, relative_state, rotate


def state_of(odometry):
    pose, turn = odometry.pose.pose, odometry.pose.pose.orientation
    orientation = (turn.x, turn.y, turn.z, turn.w)
    position, body_velocity = xyz([pose.position, odometry.twist.twist.linear])
    return State(position, orientation, rotate(orientation, body_velocity))


@pytest.mark.parametrize("context", [False, True])
@pytest.mark.parametrize("duration", [None, 20])
def test_the_dataset_in_memory_equals_the_bags(tmp_path, duration, context):
    read = read_dataset(simulate(tmp_path, 2, 7, duration), ReadOptions(context=context))
    made = simulate_dataset(2, 7, duration, context=context)
    # The context of a bag has been through the body frame of the odometry, and back.
    assert_same_datasets(made, read, tolerance=1e-6 if context else 0.0)


@pytest.fixture(scope="module")
def drive():
    return simulate_dataset(1, 0, 600, context=True, overhead=True).episodes[0]


def test_the_map_has_a_crosswalk_wherever_the_lead_waits_for_a_pedestrian(drive):
    speed, to_crosswalk, to_stop_line, _ = drive.values
    waiting = drive.truth & (speed < 0.2)
    assert waiting.any()
    assert ((to_crosswalk[waiting] > 1) & (to_crosswalk[waiting] < 7)).all()
    assert (to_stop_line == 60).all()


def test_the_view_from_above_has_a_pedestrian_on_a_crosswalk_during_each_crossing(drive):
    walkers, sides = drive.overhead.pedestrians, drive.overhead.road_map.crosswalks
    steps = (walkers.stamps - drive.start) // 50_000_000
    assert np.array_equal(steps, np.flatnonzero(drive.truth))
    middles = (sides[:, 0] + 1j * sides[:, 1]).reshape(-1, 4).mean(axis=1)
    leads = drive.overhead.lead[steps] @ [1, 1j, 0]
    for rows in walkers.each():
        path = walkers.position[rows]
        assert abs(path[-1] - path[0]) == pytest.approx(9, abs=0.2)
        assert np.abs(middles - path.mean()).min() < 0.2
        assert abs(leads[rows][-1] - path.mean()) < 10
    assert len(set(walkers.ids)) > 1


def test_the_relative_topics_follow_from_the_odometry(tmp_path):
    [bag] = simulate(tmp_path, 1, 0, duration=20)
    messages = messages_in(bag)
    egos, leads = messages[channels.EGO_ODOMETRY_TOPIC], messages[channels.LEAD_ODOMETRY_TOPIC]
    poses, twists = messages[channels.POSE_TOPIC], messages[channels.VELOCITY_TOPIC]
    expected = list(map(relative_state, map(state_of, egos), map(state_of, leads)))
    positions, _, velocities = zip(*expected, strict=True)
    np.testing.assert_allclose(xyz(m.pose.position for m in poses), positions, atol=1e-9)
    np.testing.assert_allclose(xyz(m.twist.linear for m in twists), velocities, atol=1e-9)
    frames = [each[0].header.frame_id for each in (egos, leads, poses, twists)]
    assert frames == ["map", "map", "base_link", "base_link"]
    assert [len(each) for each in messages.values()] == [401] * 6


def test_the_metadata_is_of_the_newest_version_that_humble_reads(tmp_path):
    metadata = metadata_of(simulate(tmp_path, 1, 5)[0])
    assert metadata["version"] == 8
    assert metadata["custom_data"]["seed"] == "5"


def test_classes_are_balanced_and_shuffled():
    labels = simulate_dataset(20, 0).labels
    assert labels.sum() == 0
    assert abs(labels[::2].sum()) < 10
    assert not np.array_equal(labels, simulate_dataset(20, 1).labels)


def test_a_seed_gives_the_same_bytes_on_any_number_of_cores(cli, tmp_path):
    for name, options in {"one": (), "two": ("--jobs", 2)}.items():
        assert cli("simulate", "--episodes", 3, "--out", tmp_path / name, *options).status == 0
    assert len(contents(tmp_path / "one")) == 9
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_a_longer_duration_continues_the_same_drive():
    [shorter], [longer] = (simulate_dataset(1, 3, seconds).episodes for seconds in (60, 200))
    assert np.array_equal(shorter.values, longer.values[:, : shorter.steps])


def test_nothing_is_overwritten_but_another_seed_may_join(cli, tmp_path):
    simulate(tmp_path, 1, 0)
    before = contents(tmp_path)
    result = cli("simulate", "--episodes", 2, "--out", tmp_path)
    assert result.status == 2
    assert "short_seed0_00000: exists already" in result.err
    assert contents(tmp_path) == before
    assert simulate(tmp_path, 1, 1)[0].is_dir()


def test_a_full_disk_leaves_no_partial_bag(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Sqlite3Writer, "close", fail)
    with pytest.raises(DataError, match=r"short_seed0_00000: cannot be written: .*No space"):
        simulate(tmp_path, 1, 0)
    assert not list(tmp_path.iterdir())


def test_a_disk_with_no_room_for_a_folder_is_named(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tempfile, "mkdtemp", fail)
    with pytest.raises(DataError, match="cannot be written: No space"):
        simulate(tmp_path, 1, 0)


def test_a_folder_may_have_the_special_characters_of_a_uri(tmp_path):
    [bag] = simulate(tmp_path / "run #1? 100%41", 1, 0)
    assert (bag / f"{bag.name}.db3").stat().st_size > 0
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    "option",
    [("--episodes", 0), ("--seed", -1), ("--duration", "nan"), ("--duration", 0), ("--jobs", 0)],
)
def test_a_bad_option_is_named(cli, tmp_path, option):
    result = cli("simulate", "--out", tmp_path / "bags", *option)
    assert result.status == 2
    assert f"{option[0]} must be" in result.err
    assert not list(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_is_named(cli, tmp_path):
    (tmp_path / "bags").touch()
    result = cli("simulate", "--out", tmp_path / "bags")
    assert result.status == 2
    assert "bags: is a file" in result.err


def test_a_network_needs_sumo(cli, tmp_path):
    result = cli("simulate", "--out", tmp_path / "bags", "--network", "town.net.xml")
    assert result.status == 2
    assert "--network needs --world sumo" in result.err


def test_without_sumo_the_install_command_is_given(cli, tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("stl_predictor.scenario.sumo")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "sumo", None)
    result = cli("simulate", "--world", "sumo", "--out", tmp_path / "bags")
    assert result.status == 2
    assert "pip install '.[sumo]'" in result.err
    assert not list(tmp_path.iterdir())
