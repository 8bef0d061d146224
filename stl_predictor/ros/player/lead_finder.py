"""Stands in for `relative_state_node` on a bag, by the code and the rules that `predict` uses.

Most bags carry their own definitions, so this reads object lists whose package is not installed.
"""

import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from rclpy.serialization import serialize_message

from stl_predictor.data.bags.bag import Bag, open_bag
from stl_predictor.data.bags.following import Follower
from stl_predictor.data.bags.world_topics import WorldTopics, find_world_topics
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.traffic.maps import find_map, read_map
from stl_predictor.errors import DataError
from stl_predictor.ros.lead_messages import (
    LEAD_IS_MISSING,
    OUTPUT_TYPES,
    lead_message,
    reason_message,
)
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import LeadTracker
from stl_predictor.signals.stamps import header_stamp

logger = logging.getLogger(__name__)


class LeadFinder:
    def __init__(self, bag: Bag, world: WorldTopics, options: ReadOptions) -> None:
        self.topics = _outputs_wanted(bag, options)
        self._path, self._world = bag.path, world._replace(objects=None)
        installed = _package_folders(bag.topics[world.lead].message_type)
        self._definitions = (*options.definitions, *installed)
        with open_bag(self._path, self._definitions) as defined:
            defined.typestore(world.lead)  # A missing definition shows now, before anything plays.
        map_path = options.map or find_map(bag.path)
        self._map = read_map(map_path) if map_path else None

    def cdr_messages(self) -> Iterator[tuple[str, int, bytes]]:
        """As `Bag.cdr_messages`. It opens the bag anew, so that both can be read at once."""
        with open_bag(self._path, self._definitions) as bag:
            tracker = LeadTracker(road_map=self._map, heartbeat=True, patience=sys.maxsize)
            follower = Follower(bag, self._world, tracker)
            for source, received, message in bag.messages(follower.topics):
                for sample in follower.take(source, message, received):
                    for topic in self.topics:
                        output = lead_message(topic, sample, tracker.map_problem is not None)
                        yield topic, received, serialize_message(output)
                if tracker.lead_is_missing and CONTEXT_TOPIC in self.topics:
                    output = reason_message(header_stamp(message) or 0, LEAD_IS_MISSING)
                    yield CONTEXT_TOPIC, received, serialize_message(output)


def lead_finder(bag: Bag, asked: bool, options: ReadOptions) -> LeadFinder | None:
    """Unasked, only for a bag whose object list no node in this installation could receive."""
    world, wanted = find_world_topics(bag, options), _outputs_wanted(bag, options)
    if world is None or not wanted:
        return None
    if not asked and message_class(bag.topics[world.lead].message_type):
        return None
    try:
        return LeadFinder(bag, world, options)
    except DataError as cause:
        has_relative_state = wanted == [CONTEXT_TOPIC]
        if options.map or (asked and not has_relative_state):
            raise
        logger.warning("%s. It is played without %s", cause, ", ".join(wanted))
        return None


def _outputs_wanted(bag: Bag, options: ReadOptions) -> list[str]:
    """The node's outputs that the bag lacks, or that the options would make differently."""
    if options.ego_topic or options.lead_topic:
        return list(OUTPUT_TYPES)
    return [t for t in OUTPUT_TYPES if not bag.find(t) or (options.map and t == CONTEXT_TOPIC)]


def _package_folders(message_type: str) -> list[Path]:
    """Where the sourced ROS keeps a type's .msg files, which Humble's .db3 bags do not hold."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders = (Path(prefix, "share", message_type.partition("/")[0]) for prefix in prefixes)
    return [folder for folder in folders if folder.is_dir()]
