"""Which context channels a bag gives, where they come from, and labels by hindsight."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from data.bag_writing import (
    PERIOD,
    START,
    WALL_CLOCK,
    build,
    contents,
    drive,
    stamped,
    storage_file,
    write_bag,
    xs,
)
from data.world_writing import STEPS, carla_objects, odometry, pose, world
from stl_predictor.cli.main import main
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import CROSSING_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, CONTEXT_TOPIC, CONTEXT_TYPE
from stl_predictor.signals.stamps import SECOND

NAMES = [channel.name for channel in CONTEXT_CHANNELS]
CLEAR = [(CROSSING_TOPIC, START + WALL_CLOCK, build("std_msgs/msg/Bool", data=False))]
ODOMETRY = world("/ego/odometry", "/lead/odometry", odometry) + CLEAR
LISTS = world("/ego/odometry", "/objects", carla_objects) + CLEAR
CONTEXT = ReadOptions(context=True)


def write_map(path, north=40):
    path.write_text(f"kind,x1,y1,x2,y2\ncrosswalk,-9,{north},9,{north}\n")
    return path


def names(dataset):
    return [channel.name for channel in dataset.channels]


def recorded(values):
    fields = {"name": list(values), "position": np.array(list(values.values()), dtype=float)}
    stamps = range(START, START + STEPS * PERIOD, PERIOD)
    return [
        (CONTEXT_TOPIC, s + WALL_CLOCK, stamped(CONTEXT_TYPE, s, "map", **fields)) for s in stamps
    ]


@pytest.mark.parametrize(
    ("messages", "has_map", "expected"),
    [
        (ODOMETRY, False, NAMES[:1]),
        (ODOMETRY, True, NAMES[:4]),
        (LISTS, False, ["lead_speed", "lead_headway"]),
        (LISTS, True, NAMES),
    ],
)
def test_the_channels_that_a_bag_allows(tmp_path, messages, has_map, expected, caplog):
    if has_map:
        write_map(tmp_path / "map.csv")
    dataset = read_dataset(write_bag(tmp_path / "bag", messages), CONTEXT)
    assert dataset.channels == tuple(c for c in CONTEXT_CHANNELS if c.name in expected)
    np.testing.assert_allclose(dataset.episodes[0].values[0], [7] * STEPS)
    assert ("no map was found" in caplog.text) != has_map


def test_a_map_that_is_given_wins_over_the_one_that_is_found(tmp_path):
    bag = write_bag(tmp_path / "bag", ODOMETRY)
    write_map(bag / "map.csv", north=40)
    given = ReadOptions(context=True, map=write_map(tmp_path / "other.csv", north=45))
    found, other = (read_dataset(bag, o).episodes[0].values[1] for o in (CONTEXT, given))
    np.testing.assert_allclose(np.diff(found), -7 / 20)
    np.testing.assert_allclose(other - found, 5)


def test_a_mix_has_the_channels_that_all_of_it_allows(tmp_path, caplog):
    write_map(write_bag(tmp_path / "a", LISTS) / "map.csv")
    write_map(write_bag(tmp_path / "b", ODOMETRY) / "map.csv")
    assert names(read_dataset(tmp_path, CONTEXT)) == NAMES[:4]
    assert "b: has no object list, so all the data goes without lead_headway" in caplog.text
    write_bag(tmp_path / "c", LISTS)
    dataset = read_dataset(tmp_path, CONTEXT)
    assert [episode.values.shape for episode in dataset.episodes] == [(1, STEPS)] * 3
    assert "c: has no map" in caplog.text


@pytest.mark.parametrize(
    ("messages", "channel", "message"),
    [
        (LISTS, 1, "'crosswalk_distance' needs a map; give --map"),
        (ODOMETRY, 4, "'lead_headway' needs an object list"),
        (recorded({"lead_speed": 3}), 3, "'stop_margin' needs a map"),
        (recorded({"lead_speed": 3}), 4, "'lead_headway' needs an object list"),
        (drive(), 0, "context channels need /lead/context, or /ego/odometry"),
    ],
)
def test_a_model_that_needs_what_the_bag_lacks(tmp_path, messages, channel, message):
    options = ReadOptions(channels=tuple(CONTEXT_CHANNELS[i] for i in {0, channel}))
    with pytest.raises(DataError, match=f"bag: .*{message}"):
        read_dataset(write_bag(tmp_path / "bag", messages), options)


def test_a_model_that_needs_an_object_list_takes_it_over_the_leads_odometry(tmp_path):
    bag = write_bag(tmp_path / "bag", ODOMETRY + [m for m in LISTS if m[0] == "/objects"])
    assert names(read_dataset(bag, ReadOptions(channels=CONTEXT_CHANNELS[4:]))) == ["lead_headway"]


def test_a_map_of_another_place_is_refused_only_where_it_is_needed(tmp_path):
    bag = write_bag(tmp_path / "bag", ODOMETRY)
    write_map(tmp_path / "map.csv", north=90_000)
    with pytest.raises(DataError, match=r"bag: .*map\.csv: .*map"):
        read_dataset(bag, CONTEXT)
    assert names(read_dataset(bag, ReadOptions(channels=CONTEXT_CHANNELS[:1]))) == ["lead_speed"]


def test_recorded_context_is_read_as_it_is_unless_the_states_give_more(tmp_path):
    alone = write_bag(tmp_path / "a", recorded({"lead_headway": 9, "lead_speed": 3}) + CLEAR)
    dataset = read_dataset(alone, CONTEXT)
    assert dataset.channels == (CONTEXT_CHANNELS[0], CONTEXT_CHANNELS[4])
    assert dataset.episodes[0].values.T.tolist() == [[3, 9]] * STEPS

    beside = write_bag(tmp_path / "b", recorded({"lead_speed": 3}) + ODOMETRY)
    assert read_dataset(beside, CONTEXT).episodes[0].values[0, 0] == 3
    write_map(tmp_path / "map.csv")
    assert read_dataset(beside, CONTEXT).episodes[0].values[0, 0] == pytest.approx(7)


def test_the_channels_alone_read_the_same_steps_again(tmp_path):
    bag, table = write_bag(tmp_path / "bag", LISTS), tmp_path / "steps.csv"
    write_map(tmp_path / "map.csv")
    assert main(["inspect", str(bag), "--context", "--export", str(table)]) == 0
    exported = read_dataset(table, CONTEXT)
    assert exported.channels == CONTEXT_CHANNELS
    assert contents(read_dataset(bag, ReadOptions(channels=exported.channels))) == contents(
        exported
    )


def with_a_walker(stamp, x, y, speed, name):
    """The walker stands in the lead's lane at y = 51, from 3 s to 4 s: under 25 m ahead."""
    message = carla_objects(stamp, x, y, speed, name)
    message.objects = message.objects[1:]
    if 3 * SECOND <= stamp - START < 4 * SECOND:
        walker = build("derived_object_msgs/msg/Object", pose=pose(x, 51), id=9, classification=4)
        walker.twist.linear.x = 0.01
        message.objects.append(walker)
    return message


WALKER = world("/ego/odometry", "/objects", with_a_walker, steps=100)


@pytest.mark.parametrize("more", [[], drive(100, None)], ids=["alone", "beside relative topics"])
def test_a_bag_with_no_ground_truth_is_labelled_by_hindsight(tmp_path, more, caplog):
    (episode,) = read_dataset(write_bag(tmp_path / "bag", WALKER + more)).episodes
    assert (episode.label, np.flatnonzero(episode.truth).tolist()) == (1, [*range(60, 80)])
    assert "labelled by hindsight from /objects\n" in caplog.text


@pytest.mark.parametrize(
    "lead",
    [drive(100, None), world("/ego/odometry", "/lead/odometry", odometry, steps=100)[1::2]],
    ids=["relative topics", "odometry"],
)
def test_hindsight_says_that_the_list_ends_before_the_drive(tmp_path, lead, caplog):
    messages = WALKER[::2] + WALKER[1:100:2] + lead
    assert read_dataset(write_bag(tmp_path / "bag", messages)).labels.tolist() == [-1]
    assert "part of the drive has no list or no lead there" in caplog.text


def test_hindsight_labels_a_channel_that_has_no_stamps(tmp_path):
    brake = [("/brake", received, build("std_msgs/msg/Int32")) for _, received, _ in WALKER[::2]]
    options = ReadOptions(channels=(Channel("brake", topic="/brake", field="data"),))
    (episode,) = read_dataset(write_bag(tmp_path / "bag", WALKER + brake), options).episodes
    assert np.flatnonzero(episode.truth).tolist() == [*range(60, 80)]


def test_a_topic_or_a_table_wins_over_hindsight(tmp_path, caplog):
    assert read_dataset(write_bag(tmp_path / "a", WALKER + CLEAR)).labels.tolist() == [-1]
    table = tmp_path / "labels.csv"
    table.write_text("bag,label\nb,clear\n")
    (episode,) = read_dataset(write_bag(tmp_path / "b", WALKER), ReadOptions(labels=table)).episodes
    assert (episode.label, episode.truth.any()) == (-1, False)
    assert "hindsight" not in caplog.text


def test_context_and_hindsight_do_not_depend_on_receipt_times(tmp_path):
    delays = np.random.default_rng(0).exponential(PERIOD, len(WALKER)).cumsum().astype(int)
    late = [(t, r + int(delay), m) for (t, r, m), delay in zip(WALKER, delays, strict=True)]
    write_map(tmp_path / "map.csv")
    dataset, usual = (
        read_dataset(write_bag(tmp_path / name, messages), CONTEXT)
        for name, messages in (("a", late), ("b", WALKER))
    )
    assert contents(dataset) == contents(usual)
    assert np.flatnonzero(dataset.episodes[0].truth).tolist() == [*range(60, 80)]


def test_hindsight_refuses_a_bag_that_loops(tmp_path, caplog):
    again = [(topic, received + 5 * SECOND, message) for topic, received, message in WALKER]
    with pytest.raises(DataError, match="has no label"):
        read_dataset(write_bag(tmp_path / "bag", WALKER + again))
    assert "its time jumps back" in caplog.text


def test_inspect_lists_the_crossings(tmp_path, capsys):
    bag = str(write_bag(tmp_path / "bag", WALKER))
    assert main(["inspect", bag, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["crossings"] == [
        {
            "episode": "bag",
            "start": 1003.0,
            "end": 1003.95,
            "first_step": 60,
            "last_step": 79,
            "under_way": False,
        }
    ]
    assert main(["inspect", bag]) == 0
    assert ["bag", "1003.00", "1003.95", "60", "79"] in map(
        str.split, capsys.readouterr().out.splitlines()
    )


def test_the_view_from_above(tmp_path):
    bag = write_bag(tmp_path / "bag", WALKER + drive(100))
    write_map(bag / "map.csv")
    assert read_dataset(bag).episodes[0].overhead is None
    overhead = read_dataset(bag, ReadOptions(overhead=True)).episodes[0].overhead
    np.testing.assert_allclose(overhead.ego[20], [0, 5, np.pi / 2])
    np.testing.assert_allclose(overhead.lead[20], [2, 17, np.pi / 2])
    assert set(overhead.pedestrians.position.tolist()) == {2 + 51j}
    assert overhead.road_map.crosswalks.tolist() == [[-9, 40, 9, 40]]


def test_an_undefined_list_stops_only_what_needs_it(tmp_path, caplog):
    bag = write_bag(tmp_path / "bag", WALKER + drive(100, None))
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions")
    dataset = read_dataset(bag, ReadOptions(labelled=False, overhead=True))
    assert (dataset.labels.tolist(), xs(dataset)) == ([0], [[*range(100)]])
    assert "hindsight fails: /objects needs the type" in caplog.text
    with pytest.raises(DataError, match="as --definitions"):
        read_dataset(bag, CONTEXT)
