import gzip
import re
import shutil
import tempfile
from collections import Counter
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest

from scenario.bags import assert_same_datasets, contents, messages_in, metadata_of, xyz
from scenario.sumo import networks
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.scenario import simulate, simulate_dataset
from stl_predictor.scenario.script import seeds_of
from stl_predictor.signals.scene.map_table import read_map_table

pytestmark = pytest.mark.slow

DRIVES, SEED, SECONDS = 7, 0, 150
FIRST_SECOND = 60
WAYS_TO_AND_FROM_SIDEWALKS = r'<connection from=("\w+" to=":\w_w\d"|":\w_w\d" to="\w+").*'


def ends_early(episode):
    return episode.start / 1e9 + episode.steps / 10 < FIRST_SECOND + SECONDS - 5


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("sumo"), DRIVES, SEED, SECONDS, world="sumo")


@pytest.mark.parametrize("context", [False, True])
def test_the_dataset_in_memory_equals_the_bags(bags, context):
    made = simulate_dataset(DRIVES, SEED, SECONDS, world="sumo", context=context, overhead=context)
    read = read_dataset(bags, ReadOptions(context=context, overhead=context))
    assert_same_datasets(made, read)
    assert set(made.labels) == {-1, 1}


@pytest.mark.parametrize("context", [False, True])
def test_the_recorded_lead_is_the_one_that_the_tracker_finds_in_the_object_list(bags, context):
    recorded = read_dataset(bags, ReadOptions(context=context))
    tracked = read_dataset(bags, ReadOptions(context=context, lead_topic="/objects"))
    assert_same_datasets(recorded, tracked, tolerance=1e-6)
    assert len(recorded.episodes) > 2 * DRIVES


def test_the_truth_agrees_with_hindsight_on_the_noisy_lists(bags):
    recorded = read_dataset(bags)
    hindsight = read_dataset(bags, ReadOptions(label_topic="/absent"))
    # Near its end, a bag does not show where the lead went on to drive.
    ours, theirs = (
        np.concatenate([e.truth for e in dataset.episodes if ends_early(e)])
        for dataset in (recorded, hindsight)
    )
    assert (ours & theirs).sum() > 0.7 * (ours | theirs).sum() > 0


def test_a_seed_gives_the_same_bytes_for_any_number_of_drives_and_cores(bags, tmp_path):
    again = simulate(tmp_path, 2, SEED, SECONDS, jobs=2, world="sumo")
    assert [contents(bag) for bag in again] == [contents(bag) for bag in bags[:2]]


def test_each_run_has_a_town_of_its_own_and_its_drives_are_one_group(bags, tmp_path):
    notes = [metadata_of(bag)["custom_data"] for bag in bags]
    maps = [(bag / "map.csv").read_text() for bag in bags]
    towns = {(note["group"], town) for note, town in zip(notes, maps, strict=True)}
    assert len(towns) == len(set(maps)) == len({note["group"] for note in notes}) == 5
    assert len({(note["group"], note["ego"]) for note in notes}) == DRIVES
    [other] = simulate(tmp_path, 1, SEED + 1, 20, world="sumo")
    assert (other / "map.csv").read_text() not in maps


def test_no_run_serves_more_than_ten_drives(tmp_path):
    from stl_predictor.scenario.sumo.simulator import SumoSimulator

    batches = SumoSimulator(None, None, tmp_path).batches(seeds_of(0, 107))
    assert Counter(map(len, batches)) == {10: 10, 2: 2, 1: 3}


def test_a_drive_has_every_step_and_its_objects_drop_out_and_return(bags):
    messages = messages_in(bags[0])
    for topic in ("/ego/odometry", "/objects", "/ground_truth/crossing"):
        assert len(messages[topic]) == 10 * SECONDS + 1
    lists = [{entry.id for entry in message.objects} for message in messages["/objects"]]
    absences = [
        len(list(steps))
        for name in set.union(*lists)
        for seen, steps in groupby(name in listed for listed in lists)
        if not seen
    ]
    assert sum(length <= 3 for length in absences) >= 3


def test_a_users_open_street_on_a_slope(cli, tmp_path):
    network = networks.street(tmp_path / "a.net.xml", climb=0.05).rename(tmp_path / "b, c.net.xml")
    options = ("--world", "sumo", "--network", network, "--episodes", 2, "--duration", 60)
    assert cli("simulate", "--out", tmp_path / "bags", *options).status == 0
    bag = tmp_path / "bags" / "sumo_seed0_00000"
    x, y, z = xyz(m.pose.pose.position for m in messages_in(bag)["/ego/odometry"]).T
    assert np.ptp(x) > 100
    assert np.abs(np.abs(y) - 1.6).max() < 0.4
    np.testing.assert_allclose(z, 0.05 * x, atol=0.4)
    road_map = read_map_table(bag / "map.csv")
    np.testing.assert_allclose(road_map.crosswalks[:, [0, 2]], 150, atol=2.1)
    np.testing.assert_allclose(road_map.stop_lines[:, [0, 2]], 300, atol=2.1)
    assert (len(road_map.crosswalks), len(road_map.stop_lines)) == (4, 2)
    assert read_dataset(tmp_path / "bags", ReadOptions(context=True)).episodes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot be read"),
        ("kind,x1", "is not a SUMO network"),
        ("<net/>", "is not a SUMO network (.net.xml): it lacks 'version'"),
        ("<osm/>", "has no road that cars may use"),
        ('<net version="1.20"><edge id="a"><lane/></edge></net>', "is not a SUMO network"),
    ],
)
def test_an_unusable_network_is_named(cli, tmp_path, text, cause):
    network = tmp_path / "my.net.xml"
    if text is not None:
        network.write_text(text)
    result = cli("simulate", "--world", "sumo", "--network", network, "--out", tmp_path / "bags")
    assert result.status == 2
    assert f"my.net.xml: {cause}" in result.err
    assert not (tmp_path / "bags").exists()


def test_a_network_without_crossings_says_how_to_add_them(cli, tmp_path):
    network = networks.grid(tmp_path / "grid.net.xml", crossings=False)
    result = cli("simulate", "--world", "sumo", "--network", network, "--out", tmp_path / "bags")
    assert result.status == 2
    assert "grid.net.xml: has no pedestrian crossing" in result.err
    assert "--crossings.guess" in result.err


def test_a_network_that_sumo_itself_refuses_is_named(cli, tmp_path):
    network = networks.grid(tmp_path / "grid.net.xml")
    network.write_text(network.read_text().replace('type="priority"', 'type="unheard_of"'))
    result = cli("simulate", "--world", "sumo", "--network", network, "--out", tmp_path / "bags")
    assert result.status == 2
    assert "grid.net.xml: sumo failed" in result.err
    assert "not a valid node type" in result.err


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        ('speed="13.89"', 'speed="0"', "has no road that cars may use"),
        (WAYS_TO_AND_FROM_SIDEWALKS, "", "has no pedestrian crossing between sidewalks"),
    ],
    ids=["closed roads", "no way to the crossing"],
)
def test_a_network_where_nobody_can_move_is_refused(cli, tmp_path, pattern, replacement, cause):
    network = networks.street(tmp_path / "my.net.xml")
    network.write_text(re.sub(pattern, replacement, network.read_text()))
    result = cli("simulate", "--world", "sumo", "--network", network, "--out", tmp_path / "bags")
    assert result.status == 2
    assert f"my.net.xml: {cause}" in result.err


def test_a_damaged_archive_is_named_with_its_fault(cli, tmp_path):
    network = tmp_path / "my.net.xml.gz"
    network.write_bytes(gzip.compress(b'<net version="1.20">' + b" " * 100_000)[:-8] + bytes(8))
    result = cli("simulate", "--world", "sumo", "--network", network, "--out", tmp_path / "bags")
    assert result.status == 2
    assert "my.net.xml.gz: cannot be read: CRC check failed" in result.err


def test_the_temporary_folder_may_have_the_special_characters_of_sumo(tmp_path, monkeypatch):
    (tmp_path / "a,b:c").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a,b:c"))
    assert simulate_dataset(1, 0, 5, world="sumo").episodes
    assert not list((tmp_path / "a,b:c").iterdir())


@pytest.mark.parametrize("still_full", [False, True])
def test_pedestrians_lost_to_a_full_disk_give_no_clear_drive(
    cli, tmp_path, monkeypatch, still_full
):
    from stl_predictor.scenario.sumo import programs, run

    def run_out_of_room(name, folder, options):
        programs.run_program(name, folder, options)
        walkers = options["person-fcd-output"]
        walkers.write_text("" if still_full else walkers.read_text()[:-2])

    monkeypatch.setattr(run, "run_program", run_out_of_room)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=int(not still_full)))
    result = cli("simulate", "--world", "sumo", "--episodes", 1, "--duration", 5, "--out", tmp_path)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert "the disk is full; set TMPDIR" in result.err
