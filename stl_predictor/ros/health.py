"""A node's health on `/diagnostics`: input rates, ages and lags, drops, latency and problems."""

import re
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from stl_predictor.ros.arrivals import Activity
from stl_predictor.ros.messages import status_message
from stl_predictor.ros.topics import advertise
from stl_predictor.signals.stamps import SECOND


class Health:
    def __init__(self, node: Node) -> None:
        self._name, self._logger = node.get_fully_qualified_name(), node.get_logger()
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics", depth=10)
        self._since = time.monotonic()
        self._counts: dict[str, int] = {}
        self._dropped: Counter[str] = Counter()
        self._logged: set[str] = set()
        self._slowest = 0.0

    def timed(self, callback: Callable[[Any], None], message: Any) -> None:
        began = time.perf_counter()
        callback(message)
        self._slowest = max(self._slowest, time.perf_counter() - began)

    def report(
        self,
        stamp: int,
        topics: Mapping[str, Activity],
        dropped: Counter[str],
        errors: Sequence[str],
        warnings: Sequence[str],
        **counts: int,
    ) -> None:
        """Publishes what has happened since the last report, and logs each problem that is new."""
        dropping = [f"input is dropped as {reason}" for reason in dropped - self._dropped]
        problems = [*errors, *warnings, *dropping]
        for problem in problems:
            if _without_figures(problem) not in self._logged:
                self._logger.warning(problem)
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        values = self._figures(topics, dropped) | {name: str(n) for name, n in counts.items()}
        summary = "; ".join(problems) or "running"
        self._publisher.publish(
            status_message(
                self._name, stamp, DiagnosticStatus.ERROR if errors else level, summary, values
            )
        )
        self._counts = {topic: activity.count for topic, activity in topics.items()}
        self._since, self._slowest = time.monotonic(), 0.0
        self._dropped, self._logged = dropped, set(map(_without_figures, problems))

    def _figures(self, topics: Mapping[str, Activity], dropped: Counter[str]) -> dict[str, str]:
        seconds = time.monotonic() - self._since
        values = {}
        for topic, activity in topics.items():
            before = self._counts.get(topic, 0)
            arrived = activity.count - before if activity.count >= before else activity.count
            values[f"{topic} rate (Hz)"] = f"{arrived / seconds:.1f}"
            values[f"{topic} age (s)"] = f"{activity.silence / SECOND:.2f}"
            if activity.lag is not None:
                values[f"{topic} lag (s)"] = f"{activity.lag / SECOND:.3f}"
        values["dropped"] = str(dropped.total())
        values |= {f"dropped as {reason}": str(count) for reason, count in dropped.items()}
        values["latency (ms)"] = f"{self._slowest * 1000:.3f}"
        return values


def _without_figures(problem: str) -> str:
    """A lag that drifts is still the same problem."""
    return re.sub(r"\b[\d.]+ ", "", problem)
