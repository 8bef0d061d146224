import json
import re
import signal
from dataclasses import asdict, fields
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
from ros.launching import ROOT, launch
from ros.stack import LATCHED, Client
from stl_predictor.ros.messages import time_message
from stl_predictor.ros.parameters import PredictorSettings, RelativeStateSettings
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.road_users import AUTOWARE_TYPES


@pytest.mark.parametrize("path", sorted(ROOT.glob("launch/*.xml")), ids=lambda path: path.name)
def test_only_a_replay_ends_its_launch_and_in_a_way_that_every_humble_reads(path):
    elements = list(ElementTree.parse(path).iter())
    assert not any("on_exit" in element.attrib for element in elements)
    included = [element.get("file") for element in elements if element.tag == "include"]
    ends = "$(dirname)/end_together.launch.py" in included
    assert ends == (path.name == "replay.launch.xml")


def test_without_rviz_nothing_is_started_that_would_be_left_running(stack, model):
    for path in ROOT.glob("launch/*.xml"):
        with pytest.raises(LookupError, match="rviz2"):
            launch(stack, path.name, model=model, bag="drive", rviz="true")
    assert stack.processes == []


def test_the_predictor_alone_with_the_max_age_of_its_file(stack, model, tmp_path):
    params_file = tmp_path / "mine.yaml"
    params_file.write_text("/**: {ros__parameters: {max_age: 0.3}}")
    launch(stack, "predictor.launch.xml", model=model, namespace="/car", params_file=params_file)
    inputs = ("/car/lead/relative_pose", "/car/lead/relative_velocity")
    client = Client(stack, "/car/stl_predictor", inputs).connect()
    assert "max_age" in client.feed(range(3), vx=-2.0)[-1].values["reason"]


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


def test_replay_of_odometry_with_another_map_from_the_home_folder(
    stack, predicted, tmp_path, monkeypatch
):
    bag = approach.write_odometry_bag(tmp_path / "bag")
    model = approach.write_context_model(tmp_path / "model.json")
    elsewhere = approach.write_map(tmp_path / "next street.csv", east=50.0)
    expected = predicted(model, bag, "--map", elsewhere)
    assert expected != predicted(model, bag)
    monkeypatch.setenv("HOME", str(tmp_path))
    replay(stack, expected, model="~/model.json", bag="~/bag", map="~/next street.csv")


def test_replay_of_an_object_list_with_its_own_map_and_the_shipped_model(
    stack, predicted, tmp_path
):
    bag = approach.write_object_list_bag(tmp_path / "bag")
    expected = predicted("sumo", bag)
    assert len({answer for _, answer, _ in expected}) > 1
    replay(stack, expected, model="sumo", bag=bag)


@pytest.mark.parametrize("name", ["autoware", "carla_bridge"])
def test_beside_a_stack_both_nodes_have_a_max_age(name):
    file = ElementTree.parse(ROOT / "launch" / f"{name}.launch.xml")
    assert float(file.find("arg[@name='max_age']").get("default")) > 0
    for given in ("include/arg", "node/param"):
        assert file.find(f"{given}[@name='max_age']").get("value") == "$(var max_age)"


def test_no_model_is_chosen_for_the_user(stack):
    for path in ROOT.glob("launch/*.xml"):
        assert "default" not in ElementTree.parse(path).find("arg[@name='model']").attrib
    node = stack.start("predictor_node")
    assert stack.status(node) == 2
    assert "the parameter model is not set" in node.log.read_text()
    assert "Traceback" not in node.log.read_text()


def beside_a_bridge(stack, model, role_name, **arguments):
    arguments |= {"model": model, "source": "odometry", "role_name": role_name}
    launch(stack, "carla_bridge.launch.xml", **arguments)
    client = Client(stack, inputs=()).connect()
    topics = (f"/carla/{role_name}/odometry", "/carla/lead_vehicle/odometry")
    return client, Cars(stack, topics).reach(client)


def test_a_model_of_base_link_is_healthy_beside_a_bridge_until_its_input_is_late(stack, model):
    role_name = "taxi"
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

    def is_late():
        step = next(steps)
        clock.publish(Clock(clock=time_message(at(step + 30))))
        cars.drive([step], ego_frame=role_name)
        client.rows(step + 1)
        return "max_age" in client.steps[-1].values["reason"]

    stack.wait(is_late)
    assert client.steps[-1].message == "unknown"


def test_a_map_that_is_not_there_is_the_reason_of_the_answer(stack, model):
    launch(stack, "carla_bridge.launch.xml", model=model, source="odometry", map="missing.osm")
    client = Client(stack, inputs=())
    assert client.hear("missing.osm: cannot be read").message == "unknown"
    assert client.report("missing.osm").level == DiagnosticStatus.ERROR


def test_beside_a_bridge_the_map_is_that_of_its_town(stack, tmp_path):
    stack.node.create_publisher(String, "/carla/map", LATCHED).publish(
        String(data=approach.OPENDRIVE)
    )
    model = approach.write_context_model(tmp_path / "m.json")
    client, cars = beside_a_bridge(stack, model, "hero", max_age=0)
    steps = iter(range(35, 10**6))
    stack.wait(lambda: cars.drive([next(steps)]) or len(client.steps) > 2)
    assert client.steps[2].message == "crossing"


def test_the_objects_for_the_bridge_have_the_sensors_that_the_launch_file_reads():
    objects = json.loads((ROOT / "config" / "carla_objects.json").read_text())["objects"]
    topics = {f"/carla/{entry['id']}" for entry in objects}
    topics |= {f"/carla/{e['id']}/{s['id']}" for e in objects for s in e.get("sensors", ())}
    file = ElementTree.parse(ROOT / "launch" / "carla_bridge.launch.xml")
    defaults = {f"$(var {arg.get('name')})": arg.get("default") for arg in file.findall("arg")}
    read = {re.sub(r"\$\(.*?\)", lambda m: defaults[m[0]], r.get("to")) for r in file.iter("remap")}
    assert read <= topics


def test_beside_autoware(stack, model, tmp_path):
    road_map = approach.write_map(tmp_path / "map.csv")
    _, relative_state = launch(stack, "autoware.launch.xml", model=model, map=road_map)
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
    config = yaml.safe_load(
        (ROOT / "config" / f"{node}.yaml").read_text().replace("# max_", "max_")
    )
    assert config == {"/**": {"ros__parameters": asdict(settings())}}
    page = (ROOT / "docs" / "nodes.md").read_text()
    assert all(f"| `{field.name}` |" in page for field in fields(settings))


def test_rviz_is_set_to_show_the_markers():
    config = yaml.safe_load((ROOT / "config" / "predictor.rviz").read_text())
    displays = config["Visualization Manager"]["Displays"]
    assert [d["Topic"]["Value"] for d in displays if "Topic" in d] == ["stl_predictor/markers"]
