"""The node's map: the file that its parameter names, or else what a simulator publishes."""

from collections.abc import Callable
from pathlib import Path

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from stl_predictor.data.traffic.maps import read_map
from stl_predictor.data.traffic.maps.opendrive import parse_opendrive
from stl_predictor.errors import StlPredictorError
from stl_predictor.signals.scene.road_map import RoadMap

OPENDRIVE_TOPIC = "opendrive_map"


class MapSource:
    def __init__(self, node: Node, path: str, on_change: Callable[[], None]) -> None:
        self.name = path or OPENDRIVE_TOPIC
        self.road_map: RoadMap | None = None
        self.errors: list[str] = []
        self._on_change = on_change
        if path:
            self._adopt(lambda: read_map(Path(path).expanduser()))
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
