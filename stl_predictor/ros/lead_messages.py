"""The messages that tell the predictor about the lead: how they are written, and how read.

`lead/context` has named values: the context channels, then where things are in the world.
"""

import math
from array import array
from collections.abc import Mapping
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState

from stl_predictor.ros.messages import header_message
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.scene.context import (
    CONTEXT_TOPIC,
    CROSSWALK_PLACE,
    EGO_PLACE,
    LEAD_PLACE,
    MAP_CHANNELS,
    OBJECT_LIST_CHANNELS,
)
from stl_predictor.signals.scene.frames import State
from stl_predictor.signals.scene.lead import OFF_THE_MAP, LeadSample
from stl_predictor.signals.scene.segments import REACH

OUTPUT_TYPES = {CONTEXT_TOPIC: JointState, POSE_TOPIC: PoseStamped, VELOCITY_TOPIC: TwistStamped}
STALE = "the input is stale"
LEAD_IS_MISSING = "the lead is missing from the object list"
REASON = "reason: "
"""Begins a name that goes on to say why there is no lead, or why channels are left out."""
_MAP_IS_FAR = "map_is_far"
_NO_MAP = "the model needs a map, and none is given as the parameter or argument map"


class Place(NamedTuple):
    x: float
    y: float
    z: float
    yaw: float = 0.0


class Places(NamedTuple):
    """What a message tells of the scene. All are in `frame`, and None where it does not tell."""

    frame: str
    ego: Place | None = None
    lead: Place | None = None
    crosswalk: Place | None = None
    stop: Place | None = None
    """Where the lead will come to rest if it goes on braking as it does."""


def lead_message(topic: str, sample: LeadSample, map_is_far: bool = False) -> Any:
    """The sample as one of the topics in OUTPUT_TYPES has it."""
    if topic == CONTEXT_TOPIC:
        return _context_message(sample, map_is_far)
    return _pose_message(sample) if topic == POSE_TOPIC else _velocity_message(sample)


def reason_message(stamp: int, reason: str) -> JointState:
    """A context with no values, which says why none can come and does not end the episode."""
    return JointState(header=header_message(stamp), name=[REASON + reason], position=[1.0])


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


def _context_message(sample: LeadSample, map_is_far: bool) -> JointState:
    values = dict(sample.context)
    if sample.ego is not None:
        values.update(zip(EGO_PLACE, _place_of(sample.ego), strict=True))
    if sample.lead is not None:
        values.update(zip(LEAD_PLACE, _place_of(sample.lead.state), strict=True))
    if sample.crosswalk is not None:
        values.update(zip(CROSSWALK_PLACE, sample.crosswalk, strict=True))
    if sample.reason:
        values[REASON + sample.reason] = 1.0
    if map_is_far:
        values[_MAP_IS_FAR] = 1.0
    header = header_message(sample.stamp, sample.world)
    return JointState(header=header, name=list(values), position=array("d", values.values()))


def read_places(message: Any) -> Places:
    values = dict(zip(message.name, message.position, strict=False))
    ego, lead, crosswalk = (
        _named_place(values, names) for names in (EGO_PLACE, LEAD_PLACE, CROSSWALK_PLACE)
    )
    stop = None
    if lead is not None and crosswalk is not None:
        crosswalk = crosswalk._replace(yaw=_heading(lead, crosswalk, values))
        if abs(margin := values.get("stop_margin", REACH)) < REACH:
            x, y, z, yaw = crosswalk
            stop = Place(x - margin * math.cos(yaw), y - margin * math.sin(yaw), z, yaw)
    return Places(message.header.frame_id, ego, lead, crosswalk, stop)


def why_no_lead(message: Any) -> str:
    return "" if LEAD_PLACE[0] in message.name else _reason_in(message)


def why_absent(field: str, message: Any) -> str | None:
    """What keeps a channel's value out of the message, if the user can supply that."""
    if any(field == channel.field for channel in MAP_CHANNELS):
        return _reason_in(message) or (OFF_THE_MAP if _MAP_IS_FAR in message.name else _NO_MAP)
    if any(field == channel.field for channel in OBJECT_LIST_CHANNELS):
        return "the model needs an object list, and the lead comes from its odometry alone"
    return None


def _reason_in(message: Any) -> str:
    return next((name[len(REASON) :] for name in message.name if name.startswith(REASON)), "")


def _place_of(state: State) -> Place:
    x, y, z, w = state.orientation
    return Place(*state.position, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def _named_place(values: Mapping[str, float], names: tuple[str, ...]) -> Place | None:
    numbers = [values.get(name, math.nan) for name in names]
    return Place(*numbers) if all(map(math.isfinite, numbers)) else None


def _heading(lead: Place, crosswalk: Place, values: Mapping[str, float]) -> float:
    """The lead's direction of travel, which a tracker may have the wrong way round in its yaw."""
    distance = values.get("crosswalk_distance", 0.0)
    if distance == 0:
        return lead.yaw
    return math.atan2((crosswalk.y - lead.y) / distance, (crosswalk.x - lead.x) / distance)
