"""ROS's launch package has no wheel, so these tests read the files and start what they name."""

import json
import re
import signal
from dataclasses import asdict, fields
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from ros import approach
from ros.approach import Cars
from ros.inputs import at
from ros.stack import LATCHED, Client
from stl_predictor.ros.messages import time_message
from stl_predictor.ros.settings import PredictorSettings, RelativeStateSettings
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.road_users import AUTOWARE_TYPES

ROOT = Path(__file__).parents[2]
ENTRY_POINTS = dict(re.findall(r'"([\w-]+) = ([\w.]+):main"', (ROOT / "setup.py").read_text()))


def launch(stack, name, after_include=lambda: None, **arguments):
    """Follows a launch file. As in ROS, an included file shares its parent's arguments.

    Returns the processes that it starts.
    """
    processes = []

    def text(element, attribute):
        return substituted(element.get(attribute, ""))

    def substituted(value):
        value = value.replace("$(find-pkg-share stl_predictor)", str(ROOT))
        value = value.replace("$(dirname)", str(ROOT / "launch"))
        return re.sub(r"\$\(var (\w+)\)", lambda match: str(arguments[match[1]]), value)

    for element in ElementTree.parse(ROOT / "launch" / name).getroot():
        if element.tag == "arg":
            assert "default" in element.attrib or element.get("name") in arguments
            arguments.setdefault(element.get("name"), text(element, "default"))
        elif element.get("file", "").endswith(".py"):
            assert Path(text(element, "file")).is_file()
        elif element.tag == "include":
            given = {argument.get("name"): text(argument, "value") for argument in element}
            processes += launch(stack, text(element, "file"), **(arguments | given))
            after_include()
        elif text(element, "if") != "false":
            assert (element.tag, element.get("pkg")) == ("node", "stl_predictor")
            # ROS splits before it substitutes, and cannot parse quotes around a substitution.
            words = re.findall(r"(?:\$\(.*?\)|\S)+", element.get("args", ""))
            words = [*map(substituted, words), "--ros-args"]
            words += ["-r", f"__ns:={text(element, 'namespace') or '/'}"]
            for child in element:
                if child.tag == "remap":
                    words += ["-r", f"{text(child, 'from')}:={text(child, 'to')}"]
                elif "from" in child.attrib:
                    words += ["--params-file", text(child, "from")]
                else:
                    words += ["-p", f"{child.get('name')}:={text(child, 'value')}"]
            module = ENTRY_POINTS[element.get("exec")]
            process = stack.python("-c", f"import sys, {module} as m; sys.exit(m.main())", *words)
            processes.append(process)
    return processes


@pytest.mark.parametrize("path", sorted(ROOT.glob("launch/*.xml")), ids=lambda path: path.name)
def test_only_a_replay_ends_its_launch_and_in_a_way_that_every_humble_reads(path):
    elements = list(ElementTree.parse(path).iter())
    assert not any("on_exit" in element.attrib for element in elements)
    included = [element.get("file") for element in elements if element.tag == "include"]
    ends = "$(dirname)/end_together.launch.py" in included
    assert ends == (path.name == "replay.launch.xml")


def test_the_predictor_alone(stack, model):
    launch(stack, "predictor.launch.xml", model=model, namespace="/car")
    inputs = ("/car/lead/relative_pose", "/car/lead/relative_velocity")
    client = Client(stack, "/car/stl_predictor", inputs).connect()
    assert client.feed(range(3), vx=-2.0)[-1].message == "crossing"


def replay(stack, expected, **arguments):
    """A replay in a namespace gives the expected rows, ends, and leaves `unknown`."""
    client = Client(stack, "/car1/stl_predictor", inputs=())
    # The player waits for the node, but nothing would wait for this listener.
    predictor, player = launch(
        stack, "replay.launch.xml", client.connect, namespace="/car1", speed=50, **arguments
    )
    assert stack.status(player) == 0
    predictor.send_signal(signal.SIGINT)
    assert stack.status(predictor) == 0
    assert client.hear("not active").message == "unknown"
    assert client.rows(0) == expected


def test_replay(stack, drives, drive_model, predicted):
    replay(stack, predicted(drive_model, drives[0]), model=drive_model, bag=drives[0])


def test_replay_of_odometry_with_another_map(stack, predicted, tmp_path):
    bag = approach.write_odometry_bag(tmp_path / "bag")
    model = approach.write_context_model(tmp_path / "model.json")
    elsewhere = approach.write_map(tmp_path / "next street.csv", east=50.0)
    expected = predicted(model, bag, "--map", elsewhere)
    assert expected != predicted(model, bag)
    replay(stack, expected, model=model, bag=bag, map=elsewhere)


def test_replay_of_an_object_list_with_its_own_map(stack, predicted, tmp_path):
    bag = approach.write_object_list_bag(tmp_path / "bag")
    model = approach.write_context_model(tmp_path / "model.json", has_object_list=True)
    replay(stack, predicted(model, bag), model=model, bag=bag)


def test_replay_with_the_shipped_model(stack, predicted, tmp_path):
    bag = approach.write_object_list_bag(tmp_path / "bag")
    expected = predicted("sumo", bag)
    assert (expected[1][1], expected[-1][1]) == ("clear", "crossing")
    replay(stack, expected, model="sumo", bag=bag)


def test_no_model_is_chosen_for_the_user(stack):
    for path in ROOT.glob("launch/*.xml"):
        assert "default" not in ElementTree.parse(path).find("arg[@name='model']").attrib
    node = stack.start("predictor_node")
    assert stack.status(node) == 2
    assert "the parameter model is not set" in node.log.read_text()


def beside_a_bridge(stack, model, role_name):
    launch(stack, "carla_bridge.launch.xml", model=model, source="odometry", role_name=role_name)
    client = Client(stack, inputs=()).connect()
    topics = (f"/carla/{role_name}/odometry", "/carla/lead_vehicle/odometry")
    return client, Cars(stack, topics).reach(client)


@pytest.mark.parametrize("role_name", ["ego_vehicle", "taxi"])
def test_a_model_of_base_link_is_healthy_in_the_frame_of_the_bridge(stack, model, role_name):
    clock = stack.node.create_publisher(Clock, "/clock", 1)
    drawings = stack.record(MarkerArray, "/stl_predictor/markers")
    client, cars = beside_a_bridge(stack, model, role_name)
    steps = iter(range(10**6))

    def is_healthy():
        step = next(steps)
        clock.publish(Clock(clock=time_message(at(step))))
        cars.drive([step], ego_frame=role_name)
        client.rows(step + 1)
        return any(r.name == client.name and r.level == DiagnosticStatus.OK for r in client.reports)

    client.reports.clear()
    stack.wait(is_healthy)
    assert {marker.header.frame_id for marker in drawings[-1].markers} == {role_name}


def test_beside_a_bridge_the_map_is_that_of_its_town(stack, tmp_path):
    stack.node.create_publisher(String, "/carla/map", LATCHED).publish(
        String(data=approach.OPENDRIVE)
    )
    client, cars = beside_a_bridge(stack, approach.write_context_model(tmp_path / "m.json"), "hero")
    steps = iter(range(35, 10**6))
    stack.wait(lambda: cars.drive([next(steps)]) or len(client.steps) > 2)
    assert client.steps[2].message == "crossing"


def test_the_objects_for_the_bridge_have_the_sensors_that_the_launch_file_reads():
    objects = json.loads((ROOT / "config" / "carla_objects.json").read_text())["objects"]
    topics = {f"/carla/{entry['id']}" for entry in objects}
    topics |= {f"/carla/{e['id']}/{s['id']}" for e in objects for s in e.get("sensors", ())}
    remaps = ElementTree.parse(ROOT / "launch" / "carla_bridge.launch.xml").iter("remap")
    roles = {"$(var role_name)": "ego_vehicle", "$(var lead_role_name)": "hero1"}
    read = {re.sub(r"\$\(.*?\)", lambda match: roles[match[0]], r.get("to")) for r in remaps}
    assert read <= topics


def test_beside_autoware(stack, model, tmp_path):
    road_map = approach.write_map(tmp_path / "map.csv")
    relative_state, _ = launch(stack, "autoware.launch.xml", model=model, map=road_map)
    if any(map(message_class, AUTOWARE_TYPES)):
        for topic in (
            "localization/kinematic_state",
            "perception/object_recognition/tracking/objects",
        ):
            stack.wait(lambda topic=topic: stack.node.count_subscribers(f"/{topic}"))
    else:
        assert stack.status(relative_state) == 2
        assert all(name in relative_state.log.read_text() for name in AUTOWARE_TYPES)


@pytest.mark.parametrize(
    ("node", "settings"),
    [("predictor", PredictorSettings), ("relative_state", RelativeStateSettings)],
)
def test_config_and_docs_list_every_parameter(node, settings):
    config = yaml.safe_load((ROOT / "config" / f"{node}.yaml").read_text())
    assert config == {"/**": {"ros__parameters": asdict(settings())}}
    page = (ROOT / "docs" / f"{node}_node.md").read_text()
    assert all(f"| `{field.name}` |" in page for field in fields(settings))


def test_rviz_is_set_to_show_the_markers():
    config = yaml.safe_load((ROOT / "config" / "predictor.rviz").read_text())
    displays = config["Visualization Manager"]["Displays"]
    assert [d["Topic"]["Value"] for d in displays if "Topic" in d] == ["stl_predictor/markers"]
