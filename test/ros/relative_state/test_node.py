import itertools
import math
import signal
import sys
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ros.approach import CROSSWALK, EAST, OPENDRIVE, Cars, heading_north, odometry_at
from ros.inputs import at, header
from ros.stack import DEPTH, LATCHED, POSE, VELOCITY, refusal, statuses
from stl_predictor.ros.messages import restamped
from stl_predictor.ros.relative_state_node import RelativeStateNode
from stl_predictor.signals.scene.road_users import CARLA_OBJECTS_TYPE
from stl_predictor.signals.stamps import SECOND, header_stamp

WITH_NUMPY_ALONE = """
import sys
for name in "numba scipy sklearn joblib rosbags rich matplotlib lark pyproj pandas".split():
    sys.modules[name] = None
from stl_predictor.ros.relative_state_node import main
sys.exit(main())
"""
PUBLISH_POSES_AS_THE_LEAD = """
import rclpy
from geometry_msgs.msg import PoseStamped
rclpy.init()
node = rclpy.create_node("mistaken")
node.create_publisher(PoseStamped, "lead/odometry", 1)
rclpy.spin(node)
"""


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


def test_a_published_town_is_the_map_until_a_broken_one_replaces_it(stack):
    stack.python("-c", WITH_NUMPY_ALONE)
    contexts = stack.record(JointState, "/lead/context")
    reports = stack.record(DiagnosticArray, "/diagnostics")
    town = stack.node.create_publisher(String, "/opendrive_map", LATCHED)
    cars, steps = Cars(stack), itertools.count(-1000)

    def crosswalk_distance():
        """Each call is a new drive, with the lead where step 0 has it."""
        step = 20 * next(steps)
        cars.send(heading_north(step, EAST, -15, "ego"), heading_north(step, EAST, 0, "lead"))
        latest = (
            dict(zip(contexts[-1].name, contexts[-1].position, strict=True)) if contexts else {}
        )
        return latest.get("crosswalk_distance", "absent") if "lead_x" in latest else None

    stack.wait(lambda: crosswalk_distance() == "absent")
    town.publish(String(data=OPENDRIVE))
    stack.wait(lambda: crosswalk_distance() == pytest.approx(CROSSWALK))
    town.publish(String(data="<OpenDRIVE"))
    stack.wait(lambda: crosswalk_distance() == "absent")
    stack.wait(lambda: any("opendrive_map: is not valid" in r.message for r in statuses(reports)))


def test_a_backlog_of_live_input_is_skipped_but_not_that_of_a_replay(stack):
    stack.start("relative_state_node")
    contexts = stack.record(JointState, "/lead/context")
    reports = stack.record(DiagnosticArray, "/diagnostics")
    cars = Cars(stack)
    ego, lead = map(serialize_message, odometry_at(100))

    def answered_of_a_burst(first):
        contexts.clear()
        for stamp in range(first, first + 5 * SECOND, SECOND // 40):
            cars.send(restamped(ego, stamp), restamped(lead, stamp))
        stack.wait(lambda: contexts and header_stamp(contexts[-1]) == stamp)
        return len(contexts)

    assert answered_of_a_burst(at(0)) == 200
    skipped = 200 - answered_of_a_burst(time.time_ns() - 10 * SECOND)
    assert skipped > 0
    stack.wait(lambda: any("skip to the newest" in report.message for report in statuses(reports)))
    stack.wait(lambda: statuses(reports)[-1].values["dropped"] == str(skipped))


def test_a_lag_and_a_publisher_of_another_type_are_reported(stack):
    stack.start("relative_state_node")
    reports = stack.record(DiagnosticArray, "/diagnostics")
    stack.python("-c", PUBLISH_POSES_AS_THE_LEAD)
    ego = stack.node.create_publisher(Odometry, "/ego/odometry", DEPTH)
    stack.meet("/relative_state", ego)
    ego.publish(heading_north(0, 0, 0, "ego"))
    for words in (
        "s behind the node's clock",
        "lead/odometry is geometry_msgs/msg/PoseStamped, which the source odometry does not read",
    ):
        stack.wait(lambda words=words: any(words in r.message for r in statuses(reports)))


def test_a_bad_map_or_source_is_refused(monkeypatch):
    assert "~missing.osm: cannot be read" in refusal(RelativeStateNode, "map:=~missing.osm")
    choices = "must be one of odometry, carla_objects, autoware_objects"
    assert choices in refusal(RelativeStateNode, "source:=radar")
    monkeypatch.setitem(sys.modules, "derived_object_msgs.msg", None)
    absent = f"{CARLA_OBJECTS_TYPE}, which is not installed"
    assert absent in refusal(RelativeStateNode, "source:=carla_objects")
