"""The predictor node's publishers."""

from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy
from std_msgs.msg import Float32, String
from visualization_msgs.msg import MarkerArray

from stl_predictor.model import Model
from stl_predictor.ros.messages import header_message, status_message
from stl_predictor.ros.predictor.live import Answer, LivePredictor
from stl_predictor.ros.predictor.markers import marker_message, seen_from_ego
from stl_predictor.ros.topics import advertise
from stl_predictor.signals.stamps import SECOND

DEADLINE = 3 * SECOND // 2
"""The longest wait for the next prediction. With no steps, there is a notice every second."""
LEASE = SECOND
"""How soon DDS tells a subscriber that the process has died."""

_KEYS = ("step", "probability", "reason", "formula", "explanation", "robustness")
_LEVELS = {
    "clear": DiagnosticStatus.OK,
    "crossing": DiagnosticStatus.WARN,
    "unknown": DiagnosticStatus.STALE,
}


class Outputs:
    def __init__(self, node: Node, now: Callable[[], int]) -> None:
        name, blank = node.get_fully_qualified_name(), dict.fromkeys(_KEYS, "")
        self._message = status_message(name, 0, DiagnosticStatus.STALE, "", blank)
        self._values = list(self._message.status[0].values)
        self._logger = node.get_logger()
        self._now = now
        signs_of_life: dict[str, Any] = {
            "deadline": Duration(nanoseconds=DEADLINE),
            "liveliness": LivelinessPolicy.AUTOMATIC,
            "liveliness_lease_duration": Duration(nanoseconds=LEASE),
        }
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        self._prediction = advertise(node, DiagnosticArray, "~/prediction", **signs_of_life)
        self._probability = advertise(node, Float32, "~/probability", **signs_of_life)
        self._hazard = advertise(node, PointStamped, "~/hazard")
        self._explanation = advertise(node, String, "~/explanation", depth=1, durability=latched)
        self._markers = advertise(node, MarkerArray, "~/markers", depth=1)
        self._last = Answer("")

    def publish(self, answer: Answer, live: LivePredictor) -> None:
        stamp = self._now() if answer.step is None else answer.step.stamp
        self._prediction.publish(self._prediction_message(answer, stamp, live.model))
        if answer.name == "crossing" and live.uses_map:
            places = live.places(answer.step)
            if places.crosswalk is not None:
                x, y, z, _ = places.crosswalk
                header = header_message(stamp, places.frame)
                self._hazard.publish(PointStamped(header=header, point=Point(x=x, y=y, z=z)))
        self._probability.publish(Float32(data=answer.probability))
        if answer.explanation != self._last.explanation:
            self._explanation.publish(String(data=answer.explanation))
        if self._markers.get_subscription_count():
            self._draw(answer, live)
        if (answer.name, answer.reason) != (self._last.name, self._last.reason):
            step = "" if answer.step is None else f" at step {answer.step.number}"
            self._logger.info(f"{answer.name}{step}: {answer.explanation}")
        self._last = answer

    def wait_for_delivery(self) -> None:
        """A message that is still on its way is lost with its publisher."""
        self._prediction.wait_for_all_acked(Duration(nanoseconds=LEASE))

    def _prediction_message(self, answer: Answer, stamp: int, model: Model) -> DiagnosticArray:
        """Fills in one message again and again, which is much quicker than building one."""
        self._message.header.stamp.sec, self._message.header.stamp.nanosec = divmod(stamp, SECOND)
        (status,) = self._message.status
        status.level, status.message = _LEVELS[answer.name], answer.name
        step, probability, reason, formula, explanation, robustness = self._values
        step.value = "" if answer.step is None else str(answer.step.number)
        probability.value, reason.value = repr(answer.probability), answer.reason
        formula.value, explanation.value = answer.formula, answer.explanation
        robustness.value = "nan" if answer.robustness is None else str(answer.robustness)
        status.values = self._values if model.formula else self._values[:-1]
        return self._message

    def _draw(self, answer: Answer, live: LivePredictor) -> None:
        places = live.places(answer.step)
        if live.settings.ego_frame:
            places = seen_from_ego(places, live.settings.ego_frame)
        self._markers.publish(marker_message(answer, places, DEADLINE + live.model.period))
