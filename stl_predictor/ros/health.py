"""A node's health on `/diagnostics`: input rates and ages, drops, latency and problems."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from stl_predictor.ros.arrivals import Topic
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
        self._problems: Sequence[str] = ()
        self._slowest = 0.0

    def note_latency(self, seconds: float) -> None:
        self._slowest = max(self._slowest, seconds)

    def report(
        self,
        stamp: int,
        topics: Mapping[str, Topic],
        dropped: Counter[str],
        errors: Sequence[str],
        warnings: Sequence[str],
    ) -> None:
        """Publishes what has happened since the last report, and logs each problem that is new."""
        dropping = [f"input is dropped as {reason}" for reason in dropped - self._dropped]
        problems = [*errors, *warnings, *dropping]
        for problem in problems:
            if problem not in self._problems:
                self._logger.warning(problem)
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        values = self._figures(topics, dropped)
        summary = "; ".join(problems) or "running"
        self._publisher.publish(
            status_message(
                self._name, stamp, DiagnosticStatus.ERROR if errors else level, summary, values
            )
        )
        self._counts = {name: topic.count for name, topic in topics.items()}
        self._since, self._slowest = time.monotonic(), 0.0
        self._dropped, self._problems = dropped, problems

    def _figures(self, topics: Mapping[str, Topic], dropped: Counter[str]) -> dict[str, str]:
        seconds = time.monotonic() - self._since
        values = {}
        for name, topic in topics.items():
            before = self._counts.get(name, 0)
            arrived = topic.count - before if topic.count >= before else topic.count
            values[f"{name} rate (Hz)"] = f"{arrived / seconds:.1f}"
            values[f"{name} age (s)"] = f"{topic.silence.length / SECOND:.2f}"
        values["dropped"] = str(dropped.total())
        values |= {f"dropped as {reason}": str(count) for reason, count in dropped.items()}
        values["latency (ms)"] = f"{self._slowest * 1000:.3f}"
        return values
