import itertools
import math
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry

from ros.inputs import at, header
from ros.stack import DEPTH, POSE, VELOCITY, Client, statuses
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.road_users import CARLA_OBJECTS_TYPE


def heading_north(step, x, y, name, world="map"):
    message = Odometry(header=header(at(step), world), child_frame_id=name)
    pose = message.pose.pose
    pose.position.x, pose.position.y = x, y
    pose.orientation.z = pose.orientation.w = math.sqrt(0.5)
    message.twist.twist.linear.x = 10.0
    return message


def test_two_cars_heading_north_then_another_lead_then_another_frame(stack):
    node = stack.start("relative_state_node", "-r", "__ns:=/car", timeout=1)
    ego, lead = (
        stack.node.create_publisher(Odometry, f"/car/{name}/odometry", DEPTH)
        for name in ("ego", "lead")
    )
    poses = stack.record(PoseStamped, f"/car/{POSE}")
    velocities = stack.record(TwistStamped, f"/car/{VELOCITY}")
    reports = stack.record(DiagnosticArray, "/diagnostics")
    stack.meet("/car/relative_state", ego, lead)

    for step, (name, world) in enumerate([("van", "map"), ("bus", "map"), ("bus", "odom")]):
        ego.publish(heading_north(step, 0.0, 0.0, "ego"))
        lead.publish(heading_north(step, 2.0, 20.0, name, world))

    stack.wait(lambda: len(poses) == len(velocities) == 2)
    position, linear = poses[0].pose.position, velocities[0].twist.linear
    assert poses[0].header == velocities[0].header == header(at(0), "ego")
    assert (position.x, position.y, position.z) == pytest.approx((20, -2, 0))
    assert (linear.x, linear.y, linear.z) == pytest.approx((0, 0, 0))
    assert poses[1].pose.position.x == velocities[1].twist.linear.x == math.inf
    stack.wait(lambda: any("frames differ" in report.message for report in statuses(reports)))
    node.send_signal(signal.SIGINT)
    assert stack.status(node) == 0


def test_raw_odometry_through_both_nodes_equals_predict(stack, drives, drive_model, predicted):
    stack.start("relative_state_node")
    stack.start("predictor_node", model=drive_model)
    client = Client(stack, inputs=()).connect()
    odometry = [
        stack.node.create_publisher(Odometry, f"{car}/odometry", 1) for car in ("ego", "lead")
    ]
    steps = itertools.count()

    def nodes_have_met():
        message = heading_north(next(steps), 0.0, 0.0, "lead")
        for publisher in odometry:
            publisher.publish(message)
        return client.steps

    stack.wait(nodes_have_met)
    unheard = ("-r", f"/{POSE}:=/unheard/pose", "-r", f"/{VELOCITY}:=/unheard/velocity")
    stack.play(*drives, "--speed", 20, "--ros-args", *unheard)
    expected = predicted(drive_model, *drives, "--ego-topic", "/ego/odometry")
    assert client.rows(len(expected), before=at(0)) == expected
    assert {name for _, name, _ in expected} == {"crossing", "clear", "unknown"}


def test_an_unknown_source_is_refused(stack):
    node = stack.start("relative_state_node", source="radar")
    assert stack.status(node) == 2
    assert "must be one of odometry, carla_objects, autoware_objects" in node.log.read_text()


def test_an_object_list_needs_its_package(stack):
    node = stack.start("relative_state_node", source="carla_objects")
    if message_class(CARLA_OBJECTS_TYPE):
        assert stack.wait(lambda: stack.node.count_subscribers("/objects")) == 1
    else:
        assert stack.status(node) == 2
        assert f"{CARLA_OBJECTS_TYPE}, which is not installed" in node.log.read_text()
