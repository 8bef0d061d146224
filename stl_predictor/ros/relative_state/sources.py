"""Where the other road users come from, and the subscription that takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from stl_predictor.errors import OptionError
from stl_predictor.ros.topics import live_name, message_class, subscribe
from stl_predictor.signals.channels import LEAD_ODOMETRY_TOPIC
from stl_predictor.signals.scene import road_users


class LeadSource(NamedTuple):
    topic: str
    message_types: tuple[str, ...]


SOURCES = {
    "odometry": LeadSource(live_name(LEAD_ODOMETRY_TOPIC), (road_users.ODOMETRY_TYPE,)),
    "carla_objects": LeadSource("objects", (road_users.CARLA_OBJECTS_TYPE,)),
    "autoware_objects": LeadSource("objects", road_users.AUTOWARE_TYPES),
}


class SourceSubscription:
    """Subscribes as the first installed type of a source, until a publisher shows another.

    Messages come as bytes, since decoding is most of the work and a skipped one needs none.
    """

    def __init__(self, node: Node, source: str, callback: Callable[[bytes], None]) -> None:
        self._node, self._source, self._callback = node, source, callback
        self.topic, types = SOURCES[source]
        self._installed = {name: kind for name in types if (kind := message_class(name))}
        if not self._installed:
            raise OptionError(
                f"the source {source} needs the type {' or '.join(types)}, which is not installed"
            )
        self._subscribe(next(iter(self._installed)))

    def decode(self, data: bytes) -> Any:
        return deserialize_message(data, self.subscription.msg_type)

    def follow_publishers(self) -> list[str]:
        """Changes to the type that is published. Returns the problem if that cannot be done."""
        publishers = self._node.get_publishers_info_by_topic(self.subscription.topic_name)
        published = sorted({publisher.topic_type for publisher in publishers})
        if not published or self._message_type in published:
            return []
        usable = [name for name in published if name in self._installed]
        if usable:
            self._node.destroy_subscription(self.subscription)
            self._subscribe(usable[0])
            return []
        if published[0] in SOURCES[self._source].message_types:
            return [f"{self.topic} is {published[0]}, which is not installed"]
        return [f"{self.topic} is {published[0]}, which the source {self._source} does not read"]

    def _subscribe(self, message_type: str) -> None:
        self._message_type = message_type
        kind = self._installed[message_type]
        self.subscription = subscribe(self._node, kind, self.topic, self._callback, raw=True)
