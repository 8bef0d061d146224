"""Stands in for `relative_state_node` on a bag, by the code and the rules that `predict` uses.

A bag carries its own definitions, so this reads object lists whose package is not installed.
"""

from collections.abc import Iterator

from rclpy.serialization import serialize_message

from stl_predictor.data.bags.bag import Bag, open_bag
from stl_predictor.data.bags.following import Follower
from stl_predictor.data.bags.world_topics import WorldTopics, find_world_topics
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.traffic.maps import find_map, read_map
from stl_predictor.ros.relative_state.outputs import OUTPUT_TYPES, lead_message
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import LeadTracker


class LeadFinder:
    def __init__(self, bag: Bag, world: WorldTopics, options: ReadOptions) -> None:
        self.topics = [
            topic
            for topic in OUTPUT_TYPES
            if not bag.find(topic)
            or options.ego_topic
            or options.lead_topic
            or (options.map and topic == CONTEXT_TOPIC)
        ]
        """The node's outputs that the bag lacks, or that the options would make differently."""
        self._path, self._world = bag.path, world
        map_path = options.map or find_map(bag.path)
        self._map = read_map(map_path) if map_path else None

    def cdr_messages(self) -> Iterator[tuple[str, int, bytes]]:
        """As `Bag.cdr_messages`. It opens the bag anew, so that both can be read at once."""
        with open_bag(self._path) as bag:
            follower = Follower(bag, self._world, ReadOptions())
            follower.tracker = tracker = LeadTracker(road_map=self._map, heartbeat=True)
            for source, received, message in bag.messages(follower.topics):
                for sample in follower.take(source, message, received):
                    for topic in self.topics:
                        output = lead_message(topic, sample, tracker.map_problem is not None)
                        yield topic, received, serialize_message(output)


def lead_finder(bag: Bag, asked: bool, options: ReadOptions) -> LeadFinder | None:
    """Unasked, only for a bag whose object list no node in this installation could receive."""
    world = find_world_topics(bag, options)
    if world is None or (not asked and message_class(bag.topics[world.lead].message_type)):
        return None
    finder = LeadFinder(bag, world, options)
    return finder if finder.topics else None
