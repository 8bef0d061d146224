"""Which of a bag's topics hold the world-frame states of ego and the other road users."""

from collections.abc import Collection
from typing import NamedTuple

from stl_predictor.data.bags.bag import Bag, Topic
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC, LEAD_ODOMETRY_TOPIC
from stl_predictor.signals.scene.road_users import OBJECT_LIST_TYPES, ODOMETRY_TYPE

# Ours, then carla-ros-bridge's, then Autoware's.
_EGO_TOPICS = (
    EGO_ODOMETRY_TOPIC,
    "/carla/ego_vehicle/odometry",
    "/carla/hero/odometry",
    "/localization/kinematic_state",
)
_LIST_TOPICS = (
    "/objects",
    "/carla/ego_vehicle/objects",
    "/carla/hero/objects",
    "/carla/objects",
    "/perception/object_recognition/tracking/objects",
    "/perception/object_recognition/objects",
)
_LEAD_TOPICS = (LEAD_ODOMETRY_TOPIC, *_LIST_TOPICS)


class WorldTopics(NamedTuple):
    ego: str
    lead: str
    """The lead's odometry, or the object list to find it in."""
    objects: str | None
    """An object list, which shows the pedestrians."""

    @property
    def is_list(self) -> bool:
        return self.lead == self.objects


def find_world_topics(bag: Bag, options: ReadOptions) -> WorldTopics | None:
    """The topics that the options name, or else those with the usual names."""
    ego = _choose(bag, options.ego_topic, _EGO_TOPICS, (ODOMETRY_TYPE,))
    lead = _choose(bag, options.lead_topic, _LEAD_TOPICS, (ODOMETRY_TYPE, *OBJECT_LIST_TYPES))
    if ego and lead:
        if ego == lead:
            raise DataError(f"{bag.path}: {ego.name} cannot be both ego's topic and the lead's")
        is_list = lead.message_type in OBJECT_LIST_TYPES
        objects = lead if is_list else _choose(bag, None, _LIST_TOPICS, OBJECT_LIST_TYPES)
        return WorldTopics(ego.name, lead.name, objects.name if objects else None)
    if options.ego_topic or options.lead_topic:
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
