"""Odometry and a map through relative_state_node and predictor_node, over DDS."""

import math
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from visualization_msgs.msg import Marker, MarkerArray

from models import random_model
from ros import approach
from ros.approach import CROSSWALK, EAST, GAP, STOP, Cars
from ros.inputs import at, header
from ros.stack import POSE, VELOCITY, Client
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.model import Predictor, save_model
from stl_predictor.scenario.world import PERIOD
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS


def start_both(stack, model, predictor=(), **parameters):
    """Returns the predictor's client, the cars, and the process of relative_state_node."""
    process = stack.start("relative_state_node", **parameters)
    stack.start("predictor_node", model=model, **dict(predictor))
    client = Client(stack, inputs=()).connect()
    return client, Cars(stack).reach(client), process


def place(marker):
    return pytest.approx((marker.pose.position.x, marker.pose.position.y), abs=0.01)


def test_a_relative_model_gives_the_steps_and_answers_of_predict(
    stack, play, drives, drive_model, predicted
):
    client, _, _ = start_both(stack, drive_model)
    unheard = ("-r", f"/{POSE}:=/unheard/pose", "-r", f"/{VELOCITY}:=/unheard/velocity")
    play(drives[0], "--speed", 20, "--ros-args", *unheard)
    expected = predicted(drive_model, drives[0], "--ego-topic", "/ego/odometry")
    assert client.rows(len(expected)) == expected
    assert {name for _, name, _ in expected} == {"crossing", "clear", "unknown"}


def test_a_context_model_gives_the_steps_and_answers_of_predict(
    stack, play, drives, predicted, tmp_path
):
    speed, _, _, margin, _ = CONTEXT_CHANNELS
    channels = (replace(margin, name="x"), replace(speed, name="rear gap"))
    model = replace(random_model("sliding", 0), channels=channels, period=PERIOD)
    save_model(model, tmp_path / "context.json")
    bag = drives[0]
    client, _, _ = start_both(stack, tmp_path / "context.json", map=bag / "map.csv")

    play(bag, "--speed", 10)

    expected = predicted(tmp_path / "context.json", bag)
    assert client.rows(len(expected)) == expected
    assert len({str(probability) for _, _, probability in expected}) > 2
    # The explanations quote the values seen, so they hold the channels themselves equal.
    (episode,) = read_dataset(bag, ReadOptions(channels=channels)).episodes
    offline = map(Predictor(model).update, episode.values.T)
    assert [step.values["explanation"] for step in client.steps] == [p.explanation for p in offline]


def test_an_alarm_has_its_hazard_and_its_markers_until_the_drive_leaves_the_map(stack, tmp_path):
    hazards = stack.record(PointStamped, "/stl_predictor/hazard")
    drawings = stack.record(MarkerArray, "/stl_predictor/markers")
    model = approach.write_context_model(tmp_path / "model.json")
    predictor = {"timeout": 3600}
    client, cars, _ = start_both(
        stack, model, predictor, map=approach.write_map(tmp_path / "m.csv")
    )

    cars.drive(range(51))

    client.rows(51)
    alarms = [step.stamp for step in client.steps if step.message == "crossing"]
    assert alarms == [at(step) for step in range(34, 51)]  # The lead passes 30 m in step 32.
    stack.wait(lambda: len(hazards) >= len(alarms))
    assert [h.header.stamp.sec * 10**9 + h.header.stamp.nanosec for h in hazards] == alarms
    for hazard in hazards:
        assert hazard.header.frame_id == "map"
        assert (hazard.point.x, hazard.point.y) == pytest.approx((EAST, CROSSWALK))

    def drawn():
        markers = drawings[-1].markers[1:] if drawings else []
        return {marker.ns: place(marker) for marker in markers if marker.action == Marker.ADD}

    for step, ego_frame in ((51, ""), (52, "ego_vehicle")):
        assert client.set("ego_frame", ego_frame).successful
        cars.drive([step])
        lead = approach.lead_at(step)[0]
        north = {"lead": lead, "crosswalk": CROSSWALK, "stopping_point": STOP}
        places = {
            name: (y - lead + GAP, 0) if ego_frame else (EAST, y) for name, y in north.items()
        }
        stack.wait(lambda places=places: drawn() == places)
        markers = drawings[-1].markers
        assert {marker.header.frame_id for marker in markers} == {ego_frame or "map"}
        assert markers[1].pose.orientation.z == pytest.approx(0 if ego_frame else math.sqrt(0.5))

    ego, lead = approach.odometry_at(53)
    ego.pose.pose.position.x = lead.pose.pose.position.x = 80_000.0
    for step in range(100, 120):
        ego.header = lead.header = header(at(step), "map")
        cars.send(ego, lead)
    assert client.hear("the map lies far from the drive").message == "unknown"
    assert client.report("the map lies far from the drive").level == DiagnosticStatus.ERROR
    assert client.steps[-1].stamp == at(52)
    stack.wait(lambda: any("m.csv: the map" in report.message for report in client.reports))


def test_a_far_vehicle_is_no_lead_and_a_silent_one_or_a_dead_node_is_no_empty_road(stack, model):
    client, cars, relative_state = start_both(stack, model)
    for first, gap in ((0, -21.0), (20, 2000.0)):
        cars.drive(range(first, first + 5))
        stack.wait(lambda first=first: client.steps and client.steps[-1].stamp == at(first + 4))
        assert client.steps[-1].message == "clear"
        cars.drive(range(first + 5, first + 20), gap=gap)
        client.hear("there is no lead")
    assert len(client.steps) == 10

    steps = iter(range(40, 10**6))
    client.reports.clear()

    def is_healthy_on_an_empty_road():
        cars.drive([next(steps)], gap=2000.0)
        mine = [report for report in client.reports if report.name == client.name]
        return len(mine) > 1 and mine[-1].level != DiagnosticStatus.ERROR

    stack.wait(is_healthy_on_an_empty_road)
    silent = "the input is stale: nothing arrives on lead/odometry"
    client.hear(silent, meanwhile=lambda: cars.send(approach.odometry_at(next(steps))[0]))
    relative_state.kill()
    client.reports.clear()
    assert client.hear("nothing arrives on /lead/relative_pose").message == "unknown"
    assert client.report("nothing arrives").level == DiagnosticStatus.ERROR
