"""The predictor node's publishers."""

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float32, String
from visualization_msgs.msg import MarkerArray

from stl_predictor.ros.messages import prediction_message
from stl_predictor.ros.predictor.live import Answer, LivePredictor
from stl_predictor.ros.predictor.markers import marker_message
from stl_predictor.ros.topics import advertise


class Outputs:
    def __init__(self, node: Node, now: Callable[[], int]) -> None:
        self._name, self._logger, self._now = (
            node.get_fully_qualified_name(),
            node.get_logger(),
            now,
        )
        self._prediction = advertise(node, DiagnosticArray, "~/prediction")
        self._probability = advertise(node, Float32, "~/probability")
        self._explanation = advertise(node, String, "~/explanation", depth=1, latched=True)
        self._markers = advertise(node, MarkerArray, "~/markers", depth=1)
        self._last = Answer("")

    def publish(self, answer: Answer, source: LivePredictor) -> None:
        stamp = self._now() if answer.step is None else answer.step.stamp
        self._prediction.publish(prediction_message(self._name, stamp, answer))
        self._probability.publish(Float32(data=answer.probability))
        if answer.explanation != self._last.explanation:
            self._explanation.publish(String(data=answer.explanation))
        if self._markers.get_subscription_count():
            self._markers.publish(marker_message(answer, source.model.channels, source.frame))
        if (answer.name, answer.reason) != (self._last.name, self._last.reason):
            step = "" if answer.step is None else f" at step {answer.step.number}"
            self._logger.info(f"{answer.name}{step}: {answer.explanation}")
        self._last = answer
