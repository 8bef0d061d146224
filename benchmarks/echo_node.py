"""The least that any rclpy node does: it takes its inputs and echoes the last.

The first argument says which node it stands beside: predictor, or first or second of the pair.
"""

import contextlib
import sys

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy

INPUTS = {
    "predictor": {"lead/relative_pose": PoseStamped, "lead/relative_velocity": TwistStamped},
    "first": {"ego/odometry": Odometry, "lead/odometry": Odometry},
    "second": {"first/echo": Odometry},
}

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node(sys.argv[1])
    qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
    *others, (last_topic, last_kind) = INPUTS[sys.argv[1]].items()
    echo = node.create_publisher(last_kind, "~/echo", 1000)
    for topic, kind in others:
        node.create_subscription(kind, topic, lambda message: None, qos)
    node.create_subscription(last_kind, last_topic, echo.publish, qos)
    with contextlib.suppress(ExternalShutdownException, KeyboardInterrupt):
        rclpy.spin(node)
