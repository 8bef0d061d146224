"""One scene with known answers: a lead drives north, and brakes to rest before a crosswalk."""

import math

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from ros.inputs import at, closing_model, header
from ros.stack import DEPTH
from stl_predictor.model import save_model
from stl_predictor.scenario.recording.messages import odometry_messages
from stl_predictor.scenario.recording.object_lists import Classification, ObjectTable, object_lists
from stl_predictor.scenario.recording.recorder import record_messages
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals.scene.context import context_channels
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

EAST, CROSSWALK, STOP, GAP = 100.0, 50.0, 45.0, 15.0
"""In metres: the road's x, the y of the crosswalk and of the lead at rest, and ego's distance."""
STEPS = 65
MAP = RoadMap([[EAST - 5, CROSSWALK, EAST + 5, CROSSWALK]], [])
OPENDRIVE = f"""<OpenDRIVE><road id="1" length="100" junction="-1">
<planView>
<geometry s="0" x="{EAST}" y="0" hdg="{math.pi / 2}" length="100"><line/></geometry>
</planView>
<objects>
<object id="1" type="crosswalk" s="{CROSSWALK + 2}" t="0" hdg="0" length="4" width="10"/>
</objects>
</road></OpenDRIVE>"""


def lead_at(step):
    """Its y and speed. It drives at 10 m/s for 2 s, and then brakes at 2 m/s^2."""
    seconds = step / 10
    braking = min(max(seconds - 2, 0), 5)
    return 10 * min(seconds, 2) + 10 * braking - braking**2, 10 - 2 * braking


def heading_north(step, x, y, name, world="map", speed=10.0):
    message = Odometry(header=header(at(step), world), child_frame_id=name)
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z = pose.orientation.w = math.sqrt(0.5)
    message.twist.twist.linear.x = float(speed)
    return message


def odometry_at(step, ego_frame="base_link", gap=GAP):
    y, speed = lead_at(step)
    ego = heading_north(step, EAST, y - gap, ego_frame, speed=speed)
    return ego, heading_north(step, EAST, y, "lead", speed=speed)


def write_map(path, east=0.0):
    write_map_table(path, RoadMap(MAP.crosswalks + np.array([east, 0, east, 0]), []))
    return path


def write_context_model(path, has_object_list=False):
    """Says `crossing` once the lead has been within 20 m of a crosswalk for three steps."""
    channels = context_channels(has_map=True, has_object_list=has_object_list)
    save_model(closing_model(20.0, channels, "crosswalk_distance"), path)
    return path


def write_odometry_bag(path):
    types = get_typestore(Stores.ROS2_HUMBLE)
    with Writer(path, version=8) as writer:
        connections = [
            writer.add_connection(f"/{car}/odometry", "nav_msgs/msg/Odometry", typestore=types)
            for car in ("ego", "lead")
        ]
        for step in range(STEPS):
            for connection, message in zip(connections, odometry_at(step), strict=True):
                writer.write(connection, at(step), serialize_message(message))
    write_map(path / "map.csv")
    return path


def write_object_list_bag(path):
    """Ego's odometry and an object list alone. The lead is seen from step 10."""
    stamps = np.array([at(step) for step in range(STEPS)])
    y, speed = np.array([lead_at(step) for step in range(STEPS)]).T
    zero = np.zeros(STEPS)
    north = np.array([zero, zero, zero + math.pi / 2])
    ego, lead = (
        Trajectory(np.array([zero + EAST, y - behind, zero]), north, np.array([zero, speed, zero]))
        for behind in (GAP, 0)
    )
    ids, classes = np.full(STEPS, 7), np.full(STEPS, Classification.CAR)
    seen = ObjectTable(stamps, ids, classes, lead, np.tile([[4.5], [1.8], [1.5]], STEPS))
    odometry = odometry_messages("/ego/odometry", "base_link", stamps, ego)
    lists = object_lists(stamps, seen.select(slice(10, None)))
    record_messages(path, [odometry, lists], {}, road_map=MAP)
    return path


class Cars:
    """Publishes the two cars' odometry to a running relative_state_node."""

    def __init__(self, stack, topics=("ego/odometry", "lead/odometry"), node="/relative_state"):
        self._publishers = [stack.node.create_publisher(Odometry, t, DEPTH) for t in topics]
        stack.meet(node, *self._publishers)

    def send(self, *ego_and_lead):
        for publisher, message in zip(self._publishers, ego_and_lead, strict=False):
            publisher.publish(message)

    def drive(self, steps, **options):
        for step in steps:
            self.send(*odometry_at(step, **options))

    def reach(self, client):
        """Drives with no lead, before step 0, until the predictor is seen to hear of it."""
        steps = iter(range(-5000, -100))
        client.hear("no lead", meanwhile=lambda: self.drive([next(steps)], gap=-50.0))
        return self
