"""The two default topics, worked out from a bag's odometry as `relative_state_node` would."""

from collections.abc import Collection, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

from stl_predictor.data.bags.bag import Bag, Topic
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import (
    EGO_ODOMETRY_TOPIC,
    LEAD_ODOMETRY_TOPIC,
    POSE_TOPIC,
    POSE_TYPE,
    VELOCITY_TOPIC,
    VELOCITY_TYPE,
)
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.scene.road_users import OBJECT_LIST_TYPES, ODOMETRY_TYPE
from stl_predictor.signals.stamps import SECOND

RELATIVE_TYPES = {POSE_TOPIC: POSE_TYPE, VELOCITY_TOPIC: VELOCITY_TYPE}

# Ours, then carla-ros-bridge's, then Autoware's.
_EGO_TOPICS = (
    EGO_ODOMETRY_TOPIC,
    "/carla/ego_vehicle/odometry",
    "/carla/hero/odometry",
    "/localization/kinematic_state",
)
_LEAD_TOPICS = (
    LEAD_ODOMETRY_TOPIC,
    "/objects",
    "/carla/ego_vehicle/objects",
    "/carla/hero/objects",
    "/carla/objects",
    "/perception/object_recognition/tracking/objects",
)


class WorldTopics(NamedTuple):
    ego: str
    lead: str


def world_topics(bag: Bag, wanted: Collection[str], options: ReadOptions) -> WorldTopics | None:
    """The topics to work from, if the relative state is wanted and is not to be read as it is."""
    relative = [topic for topic in wanted if topic in RELATIVE_TYPES]
    asked = options.ego_topic or options.lead_topic
    if not relative or (not asked and all(map(bag.find, relative))):
        return None
    ego = _choose(bag, options.ego_topic, _EGO_TOPICS, (ODOMETRY_TYPE,))
    lead = _choose(bag, options.lead_topic, _LEAD_TOPICS, (ODOMETRY_TYPE, *OBJECT_LIST_TYPES))
    if ego and lead:
        if ego == lead:
            raise DataError(f"{bag.path}: {ego.name} cannot be both ego's topic and the lead's")
        return WorldTopics(ego.name, lead.name)
    if asked:
        flag, usual = ("--lead-topic", _LEAD_TOPICS) if ego else ("--ego-topic", _EGO_TOPICS)
        raise DataError(f"{bag.path}: has none of {', '.join(usual)}; give {flag} as well")
    return None


def _choose(
    bag: Bag, given: str | None, usual: Collection[str], types: Collection[str]
) -> Topic | None:
    if given is None:
        present = filter(None, map(bag.find, usual))
        return next((topic for topic in present if topic.message_type in types), None)
    topic = bag.require(given)
    if topic.message_type not in types:
        raise DataError(f"{bag.path}: {given} is {topic.message_type}, not {' or '.join(types)}")
    return topic


def relative_messages(sample: LeadSample) -> Iterator[tuple[str, Any]]:
    """The node's two messages, as far as a channel can read them."""
    position, orientation, velocity = sample.state
    pose = SimpleNamespace(position=_named(position), orientation=_named(orientation))
    twist = SimpleNamespace(linear=_named(velocity), angular=_named((0.0, 0.0, 0.0)))
    seconds, nanoseconds = divmod(sample.stamp, SECOND)
    stamp = SimpleNamespace(sec=seconds, nanosec=nanoseconds)
    header = SimpleNamespace(stamp=stamp, frame_id=sample.frame)
    yield POSE_TOPIC, SimpleNamespace(header=header, pose=pose)
    yield VELOCITY_TOPIC, SimpleNamespace(header=header, twist=twist)


def _named(numbers: tuple[float, ...]) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip("xyzw", numbers, strict=False)))
