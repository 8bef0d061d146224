"""What `relative_state_node` takes besides ego's odometry: the other road users, and the map."""

from collections.abc import Callable
from os.path import expanduser
from pathlib import Path

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from stl_predictor.data.traffic.maps import read_map
from stl_predictor.data.traffic.maps.opendrive import parse_opendrive
from stl_predictor.errors import OptionError, StlPredictorError
from stl_predictor.ros.topics import live_name, message_class, subscribe
from stl_predictor.signals.channels import LEAD_ODOMETRY_TOPIC
from stl_predictor.signals.scene import road_users
from stl_predictor.signals.scene.road_map import RoadMap

OPENDRIVE_TOPIC = "opendrive_map"
SOURCES = {
    "odometry": (live_name(LEAD_ODOMETRY_TOPIC), (road_users.ODOMETRY_TYPE,)),
    "carla_objects": ("objects", (road_users.CARLA_OBJECTS_TYPE,)),
    "autoware_objects": ("objects", road_users.AUTOWARE_TYPES),
}
"""Each source's topic, and the types that it may have."""


class SourceSubscription:
    """Subscribes as the first installed type of a source, until a publisher shows another.

    Messages come as bytes, since decoding is most of the work and a skipped one needs none.
    """

    def __init__(self, node: Node, source: str, callback: Callable[[bytes], None]) -> None:
        self._node, self._source, self._callback = node, source, callback
        self.topic, self._types = SOURCES[source]
        self._installed = {name: kind for name in self._types if (kind := message_class(name))}
        if not self._installed:
            types = " or ".join(self._types)
            raise OptionError(f"the source {source} needs the type {types}, which is not installed")
        self._subscribe(next(iter(self._installed)))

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
        if published[0] in self._types:
            return [f"{self.topic} is {published[0]}, which is not installed"]
        return [f"{self.topic} is {published[0]}, which the source {self._source} does not read"]

    def _subscribe(self, message_type: str) -> None:
        self._message_type, self.kind = message_type, self._installed[message_type]
        self.subscription = subscribe(self._node, self.kind, self.topic, self._callback, raw=True)


class MapSource:
    """The file that the parameter names, or else what a simulator publishes."""

    def __init__(self, node: Node, path: str, on_change: Callable[[], None]) -> None:
        self.name = path or OPENDRIVE_TOPIC
        self.road_map: RoadMap | None = None
        self.errors: list[str] = []
        self._on_change = on_change
        if path:
            self._adopt(lambda: read_map(Path(expanduser(path))))
        else:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            node.create_subscription(String, OPENDRIVE_TOPIC, self._receive, latched)

    @property
    def warnings(self) -> list[str]:
        return [f"{self.name}: {text}" for text in self.road_map.warnings] if self.road_map else []

    def _receive(self, message: String) -> None:
        self._adopt(lambda: parse_opendrive(message.data.lstrip(), self.name))
        self._on_change()

    def _adopt(self, read: Callable[[], RoadMap]) -> None:
        try:
            self.road_map, self.errors = read(), []
        except StlPredictorError as error:  # The last town's map must not stay in use.
            self.road_map, self.errors = None, [str(error)]
