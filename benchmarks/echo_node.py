"""The least that any rclpy node does: it takes its inputs and echoes the last.

The first argument says which node it stands beside: predictor, or first or second of the pair,
or lists, followed by their type. Of a list it echoes only the header.
"""

import contextlib
import sys

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from stl_predictor.ros.topics import message_class

INPUTS = {
    "predictor": {"lead/relative_pose": PoseStamped, "lead/relative_velocity": TwistStamped},
    "first": {"ego/odometry": Odometry, "lead/odometry": Odometry},
    "second": {"first/echo": Odometry},
}

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node(sys.argv[1])
    qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
    is_list = sys.argv[1] == "lists"
    if is_list:
        INPUTS["lists"] = {"ego/odometry": Odometry, "objects": message_class(sys.argv[2])}
    *others, (last_topic, last_kind) = INPUTS[sys.argv[1]].items()
    echo = node.create_publisher(JointState if is_list else last_kind, "~/echo", 1000)
    hear = (lambda m: echo.publish(JointState(header=m.header))) if is_list else echo.publish
    for topic, kind in others:
        node.create_subscription(kind, topic, lambda message: None, qos)
    node.create_subscription(last_kind, last_topic, hear, qos)
    with contextlib.suppress(ExternalShutdownException, KeyboardInterrupt):
        rclpy.spin(node)
