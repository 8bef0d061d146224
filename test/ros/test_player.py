import signal
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from geometry_msgs.msg import PoseStamped
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosgraph_msgs.msg import Clock

from data import bag_writing, world_writing
from models import random_model
from ros import approach
from ros.inputs import CHANNELS, at, write_bag
from ros.stack import Client
from stl_predictor.model import save_model
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.road_users import CARLA_OBJECTS_TYPE
from stl_predictor.signals.stamps import SECOND, header_stamp

WITHOUT_ROS = """
import sys
sys.modules["rclpy"] = None
from stl_predictor.cli.main import main
sys.exit(main())
"""


def test_the_node_gives_the_steps_that_predict_prints(stack, play, drives, predicted, tmp_path):
    model = tmp_path / "staged.json"
    channels = (replace(CHANNELS[2], name="x"), replace(CHANNELS[3], name="rear gap"))
    save_model(replace(random_model("staged", 0), channels=channels, period=SECOND // 3), model)
    stack.start("predictor_node", model=model)
    client = Client(stack, inputs=()).connect()
    play(*drives, "--speed", 20)
    expected = predicted(model, *drives)
    assert client.rows(len(expected)) == expected
    assert [step for step, _, _ in expected].count(0) == 2


def test_a_loop_gives_new_episodes_with_the_same_predictions(stack, model, predicted, tmp_path):
    bag = write_bag(tmp_path / "bag", range(30))
    stack.start("predictor_node", model=model, use_sim_time=True)
    client = Client(stack, inputs=()).connect()
    player = stack.play(bag, "--speed", 10, "--loop", "--clock")
    expected = predicted(model, bag) * 2
    assert client.rows(len(expected))[: len(expected)] == expected
    player.send_signal(signal.SIGINT)
    assert stack.status(player) == 130
    assert "Traceback" not in player.log.read_text()


def test_a_bag_that_continues_the_last_is_still_a_new_episode(stack, play, model, tmp_path):
    bags = write_bag(tmp_path / "a", range(5)), write_bag(tmp_path / "b", range(5, 9))
    stack.start("predictor_node", model=model)
    client = Client(stack, inputs=()).connect()
    assert "stamps are moved" in play(*bags, bags[1], "--speed", 20)
    assert [step for step, _, _ in client.rows(13)] == [*range(5), *range(4), *range(4)]


def test_every_message_arrives_remapped_and_with_its_clock(stack, play, tmp_path):
    bag = write_bag(tmp_path / "bag", range(500))
    poses, clocks = stack.record(PoseStamped, "/other"), stack.record(Clock, "/clock")
    remap = ("--ros-args", "-r", "/lead/relative_pose:=/other")
    play(bag, "--speed", 1000, "--clock", *remap)
    stack.wait(lambda: len(poses) >= 500)
    assert list(map(header_stamp, poses)) == [at(step) for step in range(500)]
    stack.wait(lambda: clocks[-1].clock.sec * SECOND + clocks[-1].clock.nanosec == at(499))


def test_an_object_list_serves_a_context_model_and_the_end_is_unknown(
    stack, play, predicted, tmp_path
):
    bag = approach.write_object_list_bag(tmp_path / "bag")
    model = approach.write_context_model(tmp_path / "model.json", has_object_list=True)
    stack.start("predictor_node", model=model, use_sim_time=True)
    client = Client(stack, inputs=()).connect()
    asked = ["--find-lead"] if message_class(CARLA_OBJECTS_TYPE) else []
    play(bag, bag, "--speed", 20, "--clock", *asked)
    expected = predicted(model, bag) * 2
    assert client.rows(len(expected)) == expected
    assert "there is no lead" in [prediction.values["reason"] for prediction in client.predictions]
    assert client.hear("stale").message == "unknown"


def write_humble_bag(path, *more):
    """Ego's odometry and an object list, with no definitions. The lead starts 10 m ahead."""
    world = world_writing.world("/ego/odometry", "/objects", world_writing.carla_objects)
    bag = bag_writing.write_bag(path, sorted([*world, *more], key=lambda message: message[1]))
    with closing(sqlite3.connect(bag_writing.storage_file(bag))) as database:
        database.executescript("DELETE FROM message_definitions")
    return bag


@pytest.mark.parametrize("is_sourced", [False, True])
def test_a_list_that_the_bag_does_not_define_is_read_by_its_package(
    stack, cli, play, tmp_path, monkeypatch, is_sourced
):
    bag, share = write_humble_bag(tmp_path / "bag"), tmp_path / "install" / "share"
    for name in ("derived_object_msgs/msg/Object", CARLA_OBJECTS_TYPE):
        (share / name).parent.mkdir(parents=True, exist_ok=True)
        (share / f"{name}.msg").write_text(bag_writing.CUSTOM[name])
    if not message_class(CARLA_OBJECTS_TYPE):
        refused = cli("play", bag, "--find-lead")
        assert (refused.status, "--definitions" in refused.err) == (2, True)
    if is_sourced:
        monkeypatch.setenv("AMENT_PREFIX_PATH", str(share.parent), prepend=":")
    poses = stack.record(PoseStamped, "/lead/relative_pose")
    given = ["--find-lead"] if is_sourced else ["--definitions", share]
    play(bag, "--speed", 20, *given)
    assert stack.wait(lambda: poses)[0].pose.position.x == pytest.approx(10)


def test_lists_that_were_recorded_long_before_the_odometry_all_count(stack, play, tmp_path):
    messages = []
    for step in range(80):
        messages.append(
            ("/objects", at(step), world_writing.carla_objects(at(step), 0, step + 9, 10, 1))
        )
        messages.append(
            ("/ego/odometry", at(step + 80), world_writing.odometry(at(step), 0, step, 10))
        )
    bag = bag_writing.write_bag(tmp_path / "bag", sorted(messages, key=lambda message: message[1]))
    poses = stack.record(PoseStamped, "/lead/relative_pose")
    play(bag, "--speed", 100, "--find-lead")
    assert header_stamp(stack.wait(lambda: poses)[0]) == at(0)


@pytest.mark.parametrize("asked", [[], ["--find-lead"]])
def test_the_relative_state_is_played_though_no_context_can_be_made(stack, play, tmp_path, asked):
    bag = write_humble_bag(tmp_path / "bag", *bag_writing.drive(steps=20))
    (bag / "map.osm").write_text("<osm")
    poses = stack.record(PoseStamped, "/lead/relative_pose")
    log = play(bag, "--speed", 20, *asked)
    stack.wait(lambda: len(poses) >= 20)
    assert [pose.pose.position.x for pose in poses] == list(range(20))
    if asked:
        assert "played without /lead/context" in log


def test_it_plays_to_nobody_with_a_warning(stack, cli, tmp_path):
    result = cli("play", write_bag(tmp_path / "bag", range(2)), "--wait", 0.1)
    assert result.status == 0
    assert "nobody has subscribed" in result.err


def test_a_type_that_is_not_installed_is_named(stack, cli, tmp_path):
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg("uint8 data", "absent_msgs/msg/Thing"))
    with Writer(tmp_path / "bag", version=8) as writer:
        things = writer.add_connection("/things", "absent_msgs/msg/Thing", typestore=types)
        writer.write(things, 1, b"\0\1\0\0\7")
    result = cli("play", tmp_path / "bag")
    assert result.status == 2
    assert "absent_msgs/msg/Thing is not installed" in result.err
    assert "bag: has no messages that can be published" in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--speed", "0"], "--speed"),
        (["--speed", "nan"], "--speed"),
        (["--wait", "-1"], "--wait"),
        (["missing"], "missing"),
        (["~nobody-here/bag"], "~nobody-here/bag"),
        (["--map", "~nobody-here.csv"], "~nobody-here.csv"),
        (["--map", "missing.csv"], "missing.csv"),
    ],
)
def test_a_mistake_is_named(cli, drives, arguments, cause):
    result = cli("play", drives[0], *arguments)
    assert result.status == 2
    assert cause in result.err


def test_without_ros_it_says_how_to_get_it(stack, drives):
    process = stack.python("-c", WITHOUT_ROS, "play", drives[0])
    assert stack.status(process) == 2
    assert "ros-wheels" in process.log.read_text()
