"""`relative_state_node`: from world-frame states to the lead's relative state and its context."""

import math
import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy import Context
from rclpy.node import Node

from stl_predictor.ros import parameters
from stl_predictor.ros.arrivals import Arrivals, zero_stamp_warnings
from stl_predictor.ros.clock import Ticker
from stl_predictor.ros.health import Health
from stl_predictor.ros.process import run_node
from stl_predictor.ros.relative_state.maps import MapSource
from stl_predictor.ros.relative_state.outputs import OUTPUT_TYPES, lead_message
from stl_predictor.ros.relative_state.sources import SOURCES, SourceSubscription
from stl_predictor.ros.settings import RelativeStateSettings
from stl_predictor.ros.topics import advertise, live_name, mismatches, subscribe
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS
from stl_predictor.signals.scene.lead import NO_LEAD, LeadRule, LeadSample, LeadTracker
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import header_stamp, nanoseconds

EGO = live_name(EGO_ODOMETRY_TOPIC)


class RelativeStateNode(Node):
    def __init__(self, context: Context) -> None:
        super().__init__("relative_state", context=context)
        settings = parameters.declare(self, RelativeStateSettings, read_only=True)
        self._map = MapSource(self, settings.map, self._start_tracking)
        self._rule = LeadRule(
            settings.max_distance, settings.max_offset, settings.min_speed, settings.margin
        )
        self._timeout = nanoseconds(settings.timeout)
        self._latest: LeadSample | None = None
        self._start_tracking()
        others = SOURCES[settings.source].topic
        self._arrivals = Arrivals([EGO, others])
        self._stamper: Stamper[Any] = Stamper([EGO, others], gap=2 * self._timeout)
        self._ticker = Ticker(self, self._arrivals.tick, self._report)
        self._health = Health(self)
        self._outputs = {
            topic: advertise(self, kind, live_name(topic)) for topic, kind in OUTPUT_TYPES.items()
        }
        subscribe(self, Odometry, EGO, partial(self._receive, EGO))
        self._others = SourceSubscription(self, settings.source, partial(self._receive, others))

    def _start_tracking(self) -> None:
        """A new tracker may choose another lead, so any episode ends here."""
        self._tracker = LeadTracker(self._rule, self._timeout, self._map.road_map, heartbeat=True)
        if (last := self._latest) is not None:
            no_context = {channel.name: math.inf for channel in CONTEXT_CHANNELS}
            self._publish(LeadSample(last.stamp, last.frame, NO_LEAD, no_context, last.world))

    def _receive(self, topic: str, message: Any) -> None:
        start = time.perf_counter()
        stamp, received = header_stamp(message), self._ticker.now()
        self._arrivals.by_topic[topic].note(stamp, received)
        for origin, placed, held in self._stamper.place(topic, stamp, received, message):
            push = self._tracker.push_ego if origin == EGO else self._tracker.push_others
            for sample in push(placed, held):
                self._publish(sample)
        self._health.note_latency(time.perf_counter() - start)

    def _publish(self, sample: LeadSample) -> None:
        self._latest = sample
        map_is_far = self._tracker.map_problem is not None
        for topic, publisher in self._outputs.items():
            if publisher.get_subscription_count():
                publisher.publish(lead_message(topic, sample, map_is_far))

    def _report(self) -> None:
        silent = self._arrivals.silent(self._timeout)
        errors = [f"nothing arrives on {topic}" for topic in silent] + self._map.errors
        if self._others.topic in silent:
            errors += self._others.follow_publishers() or mismatches(self)
        elif silent:
            errors += mismatches(self)
        if self._tracker.map_problem:
            errors.append(f"{self._map.name}: {self._tracker.map_problem}")
        warnings = self._ticker.problems + self._arrivals.warnings
        warnings += zero_stamp_warnings(self._stamper.zero_stamped) + self._map.warnings
        dropped = self._tracker.dropped + self._stamper.dropped
        now, topics = self._ticker.now(), self._arrivals.by_topic
        subscribers = sum(output.get_subscription_count() for output in self._outputs.values())
        self._health.report(now, topics, dropped, errors, warnings, subscribers=subscribers)


def main() -> int:
    return run_node(RelativeStateNode)
