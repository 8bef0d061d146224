"""Every way of storing a drive gives the same steps, and damage is named."""

import random
import re
import shutil
import sqlite3
import struct
from contextlib import closing

import pytest
import yaml
from mcap import writer as mcap
from rosbags import rosbag1

from data.bag_writing import (
    CUSTOM,
    PERIOD,
    START,
    TYPES,
    WALL_CLOCK,
    contents,
    drive,
    stamped,
    storage_file,
    write_bag,
    write_ros1_bag,
    xs,
)
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.data.bag import Topic, find_bags, open_bag
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.channels import POSE_TOPIC, POSE_TYPE

DRIVE = drive(20, crossing=range(5, 9))
LONG_DRIVE = drive(600)
STORAGES = ["SQLITE3", "MCAP"]


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    return contents(read_dataset(write_bag(tmp_path_factory.mktemp("intact") / "bag", DRIVE)))


def execute(bag, script):
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript(script)


def write_mcap(path, messages, protobuf=False, **options):
    with path.open("wb") as file:
        writer, channels = mcap.Writer(file, **options), {}
        writer.start("ros2")
        if protobuf:
            schema = writer.register_schema("foxglove.Grid", "protobuf", b"\x0a\xff\xfe\x80")
            grid = writer.register_channel("/grid", "protobuf", schema)
            writer.add_message(grid, messages[0][1], b"\x08\x96\x01", messages[0][1])
        for topic, received, message in messages:
            kind = message.__msgtype__
            if topic not in channels:
                definition = TYPES.generate_msgdef(kind, ros_version=2)[0].encode()
                schema = writer.register_schema(kind, "ros2msg", definition)
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            raw = bytes(TYPES.serialize_cdr(message, kind))
            writer.add_message(channels[topic], received, raw, received)
        writer.finish()
    return path


def test_the_intact_bag(intact):
    values = [[*range(20)], [0] * 20, [0] * 20, [*range(0, -20, -1)], [0] * 20, [0] * 20]
    assert intact == (PERIOD, ["x", "y", "z", "vx", "vy", "vz"], [(1, START, values)])


@pytest.mark.parametrize(
    ("storage", "compression"),
    [*((s, c) for s in STORAGES for c in (None, "FILE", "MESSAGE")), ("MCAP", "STORAGE")],
)
def test_folders_bare_files_and_lost_metadata(tmp_path, intact, storage, compression, caplog):
    bag = write_bag(tmp_path / "bag", DRIVE, storage, compression, version=9)
    assert contents(read_dataset(bag)) == contents(read_dataset(storage_file(bag))) == intact
    (bag / "metadata.yaml").unlink()
    assert contents(read_dataset(bag)) == intact
    assert not caplog.text


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1(tmp_path, intact, compression):
    assert contents(read_dataset(write_ros1_bag(tmp_path / "a.bag", DRIVE, compression))) == intact


def test_ros1_with_empty_definitions(tmp_path, intact):
    with rosbag1.Writer(tmp_path / "a.bag") as writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in DRIVE}
        connections = {
            topic: writer.add_connection(topic, kind, msgdef="", md5sum="*")
            for topic, kind in kinds.items()
        }
        for topic, received, message in DRIVE:
            raw = TYPES.cdr_to_ros1(TYPES.serialize_cdr(message, kinds[topic]), kinds[topic])
            writer.write(connections[topic], received, raw)
    assert contents(read_dataset(tmp_path / "a.bag")) == intact
    with open_bag(tmp_path / "a.bag") as bag:
        _, _, raw = next(bag.cdr_messages([POSE_TOPIC]))
    assert raw == bytes(TYPES.serialize_cdr(DRIVE[0][2], POSE_TYPE))


def kill(file):
    """Leaves a bag of one chunk as a killed recorder does: no index, and the chunk still open."""
    with rosbag1.Reader(file) as reader:
        (chunk,) = reader.chunks.values()
    raw = bytearray(file.read_bytes()[: chunk.datapos + chunk.datasize])
    struct.pack_into("<Q", raw, raw.index(b"index_pos=") + len("index_pos="), 0)
    struct.pack_into("<I", raw, chunk.datapos - 4, 0)
    file.unlink()
    active = file.with_suffix(".bag.active")
    active.write_bytes(raw)
    return active


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_killed_ros1_recording(tmp_path, intact, compression, caplog):
    write_ros1_bag(tmp_path / "one.bag", DRIVE)
    active = kill(write_ros1_bag(tmp_path / "two.bag", DRIVE, compression))
    assert contents(read_dataset(active)) == intact
    assert "two.bag.active is cut short" in caplog.text
    assert [episode.name for episode in read_dataset(tmp_path).episodes] == ["one", "two"]


def test_a_definition_need_not_be_utf8(tmp_path, intact):
    bag, column = write_bag(tmp_path / "bag", DRIVE), "encoded_message_definition"
    execute(bag, f"UPDATE message_definitions SET {column} = CAST(x'23b00a' AS TEXT) || {column}")
    assert contents(read_dataset(bag)) == intact


@pytest.mark.parametrize(
    "options",
    [
        {"use_chunking": False},
        {"protobuf": True},
        {"index_types": mcap.IndexType.NONE},
        {"index_types": mcap.IndexType.CHUNK},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
        {"compression": mcap.CompressionType.LZ4, "chunk_size": 500},
    ],
    ids=str,
)
def test_mcap_files_of_other_writers(tmp_path, intact, options, caplog):
    assert contents(read_dataset(write_mcap(tmp_path / "a.mcap", DRIVE, **options))) == intact
    assert not caplog.text


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"storage_identifier: \w+", "storage_identifier: ''"),
        (r"offered_qos_profiles: .*", 'offered_qos_profiles: "- history: 3\\\\n  depth: 0"'),
        (r"version: 8", "version: 1"),
        (r"version: 8", "version: 10"),
        (r"(?s).*", ""),
        (r"(?s)relative_file.*", "{ ["),
    ],
)
def test_the_metadata_need_not_be_right(tmp_path, intact, storage, pattern, replacement):
    metadata = write_bag(tmp_path / "bag", DRIVE, storage) / "metadata.yaml"
    text, changes = re.subn(pattern, replacement, metadata.read_text())
    metadata.write_text(text)
    assert changes
    assert contents(read_dataset(tmp_path / "bag")) == intact


def write_split_bag(folder, storage):
    folder.mkdir()
    for number in range(12):  # Past 10, where names no longer sort as numbers do.
        scratch = folder.parent / f".part{number}"
        file = storage_file(write_bag(scratch, DRIVE[5 * number : 5 * number + 5], storage))
        file.rename(folder / f"drive_{number}{file.suffix}")
    return folder


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("name", ["drive", "renamed"])
def test_a_split_bag_without_metadata(tmp_path, intact, storage, name):
    assert contents(read_dataset(write_split_bag(tmp_path / name, storage))) == intact


def test_a_split_bag_names_its_lost_and_empty_files(tmp_path, caplog):
    bag = write_split_bag(tmp_path / "drive", "MCAP")
    listing = {"relative_file_paths": [file.name for file in bag.iterdir()]}
    (bag / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": listing}))
    (bag / "drive_10.mcap").unlink()
    (bag / "drive_11.mcap").write_bytes(b"")
    assert xs(read_dataset(bag)) == [[*range(17)]]
    assert "drive_10.mcap is missing" in caplog.text
    assert "drive_11.mcap: cannot be read: it is empty" in caplog.text


def test_numbered_bare_files_are_drives_of_their_own(tmp_path):
    file = storage_file(write_bag(tmp_path / ".bag", DRIVE))
    for number in range(3):
        shutil.copy(file, tmp_path / f"drive_{number}.db3")
    assert [e.name for e in read_dataset(tmp_path).episodes] == ["drive_0", "drive_1", "drive_2"]


def test_a_killed_recorder_leaves_its_messages_in_the_log(tmp_path, intact):
    file, killed = storage_file(write_bag(tmp_path / "bag", DRIVE)), tmp_path / "killed"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        shutil.copytree(file.parent, killed, ignore=shutil.ignore_patterns("metadata.yaml"))
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert contents(read_dataset(killed)) == intact
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


def test_a_path_may_hold_any_character(tmp_path, intact):
    odd = write_bag(tmp_path / "bag", DRIVE).rename(tmp_path / "50% #1 [é]?")
    assert contents(read_dataset(odd)) == intact


@pytest.mark.parametrize("kind", [*STORAGES, "ROS1", "small chunks"])
def test_a_file_cut_in_half_gives_its_start(tmp_path, kind, caplog):
    if kind in STORAGES:
        file = storage_file(write_bag(tmp_path / "bag", LONG_DRIVE, kind))
    elif kind == "ROS1":
        file = write_ros1_bag(tmp_path / "bag.bag", LONG_DRIVE)
    else:
        file = write_mcap(tmp_path / "bag.mcap", LONG_DRIVE, chunk_size=4000)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2 + 7])
    (steps,) = xs(read_dataset(file))
    assert 200 < len(steps) < 400
    assert steps == [*range(len(steps))]
    assert f"{file.name} is cut short" in caplog.text


@pytest.mark.parametrize("kind", [*STORAGES, "ROS1", "compressed"])
def test_damage_anywhere_is_survived_or_named(tmp_path, kind):
    if kind == "ROS1":
        file = write_ros1_bag(tmp_path / "bag.bag", DRIVE)
    else:
        options = ("MCAP", "FILE") if kind == "compressed" else (kind,)
        file = storage_file(write_bag(tmp_path / "bag", DRIVE, *options))
    whole, chance, refusals = file.read_bytes(), random.Random(0), []
    for place in (0, *chance.sample(range(len(whole)), 20)):
        for cut in (True, False):
            file.write_bytes(whole[:place] + (b"" if cut else b"\xff" * 9 + whole[place + 9 :]))
            try:
                steps = xs(read_dataset(file))[0]
            except DataError as refusal:
                refusals.append(str(refusal))
            else:
                assert not cut or steps == [*range(len(steps))]
    assert refusals
    assert all(str(file) in refusal for refusal in refusals)


def test_standard_types_need_no_definitions(tmp_path, intact):
    wheels = ("/wheels", START + WALL_CLOCK, stamped("car_msgs/msg/Wheels", START))
    bag = write_bag(tmp_path / "bag", [wheels, *DRIVE])
    execute(
        bag,
        "DROP TABLE message_definitions; DROP TABLE schema; DROP TABLE metadata;"
        "ALTER TABLE topics DROP COLUMN type_description_hash;"
        "ALTER TABLE topics DROP COLUMN offered_qos_profiles",
    )
    assert contents(read_dataset(bag)) == intact

    channels = (Channel("w", topic="/wheels", field="speeds[0]"),)
    with pytest.raises(DataError, match=r"/wheels needs the type car_msgs/msg/Wheels"):
        read_dataset(bag, ReadOptions(channels=channels))

    definition = tmp_path / "src/car_msgs/msg/Wheels.msg"
    definition.parent.mkdir(parents=True)
    definition.write_text(CUSTOM["car_msgs/msg/Wheels"])
    for folder in (tmp_path / "src", tmp_path / "src/car_msgs"):
        assert xs(read_dataset(bag, ReadOptions(channels=channels, definitions=(folder,)))) == [[0]]


def test_a_definition_in_idl(tmp_path):
    bag = write_bag(tmp_path / "bag", DRIVE)
    idl = "module flag_msgs { module msg { struct Flag { boolean data; }; }; };"
    execute(
        bag,
        "UPDATE topics SET type = 'flag_msgs/msg/Flag' WHERE type = 'std_msgs/msg/Bool';"
        "INSERT INTO message_definitions VALUES (9, 'flag_msgs/msg/Flag', 'ros2idl',"
        f"'{'=' * 80}\nIDL: flag_msgs/msg/Flag\n{idl}', '')",
    )
    assert read_dataset(bag).episodes[0].truth.sum() == 4


def test_topics_that_are_not_needed_are_not_decoded(tmp_path):
    bag = write_bag(tmp_path / "bag", DRIVE)
    execute(bag, "UPDATE messages SET data = x'00' WHERE topic_id = 2")
    only_x = ReadOptions(channels=(Channel("x", topic=POSE_TOPIC, field="pose.position.x"),))
    assert xs(read_dataset(bag, only_x)) == [[*range(20)]]
    with pytest.raises(DataError, match=r"bag\.db3: holds a damaged message"):
        read_dataset(bag)


@pytest.mark.parametrize("storage", STORAGES)
def test_an_empty_bag_is_named(tmp_path, storage):
    with pytest.raises(DataError, match="empty: the bag holds no messages"):
        read_dataset(write_bag(tmp_path / "empty", [], storage))


def test_streaming_for_a_player(tmp_path):
    write_bag(tmp_path / "new", DRIVE)
    write_ros1_bag(tmp_path / "old.bag", DRIVE)
    poses = [(r, m) for topic, r, m in DRIVE if topic == POSE_TOPIC]
    assert [path.name for path in find_bags([tmp_path])] == ["old.bag", "new"]
    for path in find_bags([tmp_path]):
        with open_bag(path) as bag:
            name = bag.require(POSE_TOPIC).name
            assert bag.topics[name] == Topic(name, POSE_TYPE, 20)
            assert [m.pose.position.x for _, _, m in bag.messages([name])] == [*range(20)]
            expected = [(name, r, bytes(TYPES.serialize_cdr(m, POSE_TYPE))) for r, m in poses]
            assert list(bag.cdr_messages([name])) == expected
            assert list(bag.messages([])) == list(bag.messages(["/typo"])) == []
