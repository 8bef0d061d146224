"""Builds the nodes' output messages."""

from collections.abc import Mapping

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, TwistStamped
from std_msgs.msg import Header

from stl_predictor.ros.predictor.live import Answer
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.stamps import SECOND


def time_message(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def status_message(
    name: str, stamp: int, level: bytes, summary: str, values: Mapping[str, str]
) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=summary, values=pairs)
    return DiagnosticArray(header=Header(stamp=time_message(stamp)), status=[status])


def prediction_message(name: str, stamp: int, answer: Answer) -> DiagnosticArray:
    level = {"clear": DiagnosticStatus.OK, "crossing": DiagnosticStatus.WARN}
    values = {
        "step": "" if answer.step is None else str(answer.step.number),
        "probability": repr(answer.probability),
        "reason": answer.reason,
        "formula": answer.formula,
        "explanation": answer.explanation,
    }
    return status_message(
        name, stamp, level.get(answer.name, DiagnosticStatus.STALE), answer.name, values
    )


def lead_messages(sample: LeadSample) -> tuple[PoseStamped, TwistStamped]:
    header = Header(stamp=time_message(sample.stamp), frame_id=sample.frame)
    pose, twist = PoseStamped(header=header), TwistStamped(header=header)
    position, orientation, linear = pose.pose.position, pose.pose.orientation, twist.twist.linear
    position.x, position.y, position.z = sample.state.position
    orientation.x, orientation.y, orientation.z, orientation.w = sample.state.orientation
    linear.x, linear.y, linear.z = sample.state.velocity
    return pose, twist
