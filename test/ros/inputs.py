"""Small models and messages for the nodes' tests."""

from dataclasses import replace

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from std_msgs.msg import Header

from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.ensemble import Stage, Voter
from stl_predictor.model.definition.trees import Branch
from stl_predictor.ros.messages import time_message
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.channels import POSE_TOPIC, POSE_TYPE, VELOCITY_TOPIC, VELOCITY_TYPE
from stl_predictor.signals.stamps import SECOND

PERIOD = SECOND // 10
START = 1000 * SECOND
CHANNELS = tuple(replace(channel, frame="base_link") for channel in DEFAULT_CHANNELS)


def closing_model(limit=-1.0, channels=CHANNELS, channel="vx", method="sliding", period=PERIOD):
    """Says `crossing` when the channel stayed below `limit` for three steps."""
    tree = Branch(Primitive(True, 0, 2, Predicate(channel, "<", limit)), 1, -1)
    return Model(method, channels, period, 3, (Stage(2, (Voter(tree, 1.0),)),))


def at(step):
    return START + step * PERIOD


def header(stamp, frame="base_link"):
    return Header(stamp=time_message(stamp), frame_id=frame)


def pose(stamp, x=10.0, frame="base_link"):
    message = PoseStamped(header=header(stamp, frame))
    message.pose.position.x = x
    return message


def velocity(stamp, vx=0.0):
    message = TwistStamped(header=header(stamp))
    message.twist.linear.x = vx
    return message


def write_bag(path, steps):
    """A bag of the two default topics."""
    types = get_typestore(Stores.ROS2_HUMBLE)
    with Writer(path, version=8) as writer:
        poses = writer.add_connection(POSE_TOPIC, POSE_TYPE, typestore=types)
        velocities = writer.add_connection(VELOCITY_TOPIC, VELOCITY_TYPE, typestore=types)
        for stamp in map(at, steps):
            writer.write(poses, stamp, serialize_message(pose(stamp)))
            writer.write(velocities, stamp, serialize_message(velocity(stamp)))
    return path
