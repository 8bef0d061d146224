"""Finds a bag's world-frame states, and follows the lead in them as `relative_state_node` would."""

import sys
from collections.abc import Collection
from typing import Any, NamedTuple

from stl_predictor.data.bags.bag import Bag, Topic
from stl_predictor.data.bags.missing_stamps import describe_zero_stamps
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import NO_STAMP, SamplesBuilder
from stl_predictor.data.stepping import describe_drops
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC, LEAD_ODOMETRY_TOPIC
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT, LeadSample, LeadTracker
from stl_predictor.signals.scene.road_users import OBJECT_LIST_TYPES, ODOMETRY_TYPE
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import header_stamp

_GAP = 2 * DEFAULT_TIMEOUT
_USUAL_SHARE_WITHOUT_EGO = 0.02
"""A recorder often hears of the other road users a moment before it hears of ego."""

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


class Follower:
    def __init__(
        self, bag: Bag, world: WorldTopics, tracker: LeadTracker, scene: BagScene | None = None
    ) -> None:
        self.tracker, self._scene = tracker, scene
        self.topics = list(dict.fromkeys(filter(None, world)))
        self.times = {topic: SamplesBuilder(0) for topic in self.topics}
        self._world, self._lead_messages = world, bag.topics[world.lead].messages
        self._unstamped = [topic for topic in self.topics if _never_stamped(bag, topic)]
        self._stamper: Stamper[Any] = Stamper(self.topics, _GAP, patience=sys.maxsize)

    def take(self, topic: str, message: Any, received: int) -> list[LeadSample]:
        """Takes a message of one of `topics`, and returns the samples that it completes."""
        stamp = None if topic in self._unstamped else header_stamp(message)
        self.times[topic].add(NO_STAMP if stamp is None else stamp, received, ())
        samples = []
        for name, time, placed in self._stamper.place(topic, stamp, received, message):
            if name == self._world.ego:
                samples += self.tracker.push_ego(time, placed)
            elif name == self._world.lead:
                samples += self.tracker.push_others(time, placed)
            if self._scene and name == self._world.objects:
                self._scene.add_objects(time, placed)
        if self._scene:
            for sample in samples:
                self._scene.add_sample(sample)
        return samples

    @property
    def warnings(self) -> list[str]:
        dropped = self.tracker.dropped + self._stamper.dropped
        if dropped["no ego state"] <= _USUAL_SHARE_WITHOUT_EGO * self._lead_messages:
            del dropped["no ego state"]
        unstamped = map(describe_zero_stamps, self._unstamped)
        return [*unstamped, *describe_drops(dropped), *self.tracker.faults]


def _never_stamped(bag: Bag, topic: str) -> bool:
    """The node must guess this from the first few messages. A bag can look ahead."""
    return not any(header_stamp(message) for _, _, message in bag.messages([topic]))
