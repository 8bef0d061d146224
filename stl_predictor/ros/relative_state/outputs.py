"""The messages that tell the predictor about the lead."""

from array import array
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState

from stl_predictor.ros.context_message import REASON, context_values
from stl_predictor.ros.messages import header_message
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import LeadSample

OUTPUT_TYPES = {CONTEXT_TOPIC: JointState, POSE_TOPIC: PoseStamped, VELOCITY_TOPIC: TwistStamped}


def lead_message(topic: str, sample: LeadSample, map_is_far: bool = False) -> Any:
    """The sample as one of the topics in OUTPUT_TYPES has it."""
    if topic == CONTEXT_TOPIC:
        return _context_message(sample, map_is_far)
    return _pose_message(sample) if topic == POSE_TOPIC else _velocity_message(sample)


def reason_message(stamp: int, reason: str) -> JointState:
    """A context with no values, which says why none can come and does not end the episode."""
    return JointState(header=header_message(stamp), name=[REASON + reason], position=[1.0])


def _context_message(sample: LeadSample, map_is_far: bool) -> JointState:
    values = context_values(sample, map_is_far)
    header = header_message(sample.stamp, sample.world)
    return JointState(header=header, name=list(values), position=array("d", values.values()))


def _pose_message(sample: LeadSample) -> PoseStamped:
    message = PoseStamped(header=header_message(sample.stamp, sample.frame))
    position, orientation = message.pose.position, message.pose.orientation
    position.x, position.y, position.z = sample.state.position
    orientation.x, orientation.y, orientation.z, orientation.w = sample.state.orientation
    return message


def _velocity_message(sample: LeadSample) -> TwistStamped:
    message = TwistStamped(header=header_message(sample.stamp, sample.frame))
    linear = message.twist.linear
    linear.x, linear.y, linear.z = sample.state.velocity
    return message
