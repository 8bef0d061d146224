"""`relative_state_node`: from world-frame states to the lead's relative state and its context."""

import gc
import sys
import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy import Context
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from stl_predictor.errors import OptionError
from stl_predictor.ros.arrivals import Arrivals
from stl_predictor.ros.clock import Ticker
from stl_predictor.ros.health import Health
from stl_predictor.ros.lead_messages import (
    LEAD_IS_MISSING,
    OUTPUT_TYPES,
    STALE,
    lead_message,
    reason_message,
)
from stl_predictor.ros.messages import stamp_of
from stl_predictor.ros.parameters import RelativeStateSettings, declare
from stl_predictor.ros.process import run_node
from stl_predictor.ros.relative_state_inputs import MapSource, SourceSubscription
from stl_predictor.ros.topics import advertise, live_name, mismatches, subscribe, waiting
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import NO_CONTEXT, NO_LEAD, LeadRule, LeadSample, LeadTracker
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import SECOND, header_stamp, nanoseconds

__all__ = ["main"]

EGO = live_name(EGO_ODOMETRY_TOPIC)

_LIVE_AGE = 60 * SECOND
"""Stamps that are this near to the wall clock are of live input, and not of a replay."""
_WAIT_FOR_A_STAMP = 5 * SECOND


class RelativeStateNode(Node):
    def __init__(self, context: Context) -> None:
        super().__init__("relative_state", context=context)
        settings = declare(self, RelativeStateSettings, read_only=True)
        self._map = MapSource(self, settings.map, self._start_tracking)
        self._failure = "".join(self._map.errors)
        if self._failure and not settings.survive_bad_map:
            raise OptionError(self._failure)
        self._rule = LeadRule(
            settings.max_distance, settings.max_offset, settings.min_speed, settings.margin
        )
        self._timeout, self._max_age = nanoseconds(settings.timeout), nanoseconds(settings.max_age)
        self._latest: LeadSample | None = None
        self._ego_stamp = 0
        self._start_tracking()
        self._ticker = Ticker(self, self._tick, self._report)
        self._health = Health(self)
        self._outputs = {
            topic: advertise(self, kind, live_name(topic)) for topic, kind in OUTPUT_TYPES.items()
        }
        self._ego = subscribe(self, Odometry, EGO, partial(self._health.timed, self._receive_ego))
        receive_others = partial(self._health.timed, self._receive_others)
        self._others = SourceSubscription(self, settings.source, receive_others)
        self._arrivals = Arrivals([EGO, self._others.topic])
        self._stamper: Stamper[Any] = Stamper(
            self._arrivals, gap=2 * self._timeout, max_wait=_WAIT_FOR_A_STAMP
        )

    def _start_tracking(self) -> None:
        """A new tracker may choose another lead, so any episode ends here."""
        self._tracker = LeadTracker(self._rule, self._timeout, self._map.road_map, heartbeat=True)
        if (last := self._latest) is not None:
            self._publish(LeadSample(last.stamp, last.frame, NO_LEAD, NO_CONTEXT, last.world))

    def _receive_ego(self, odometry: Odometry) -> None:
        self._ego_stamp = header_stamp(odometry) or 0
        self._track(EGO, odometry)

    def _receive_others(self, data: bytes) -> None:
        if self._is_behind(stamp_of(data)):
            data = self._newest(data)
        stamp = stamp_of(data)
        # The executor serves the topics in turn, so under load the faster one would fall behind.
        while self._ego_stamp < stamp and (odometry := next(waiting(self._ego), None)):
            self._receive_ego(odometry)
        gc.disable()  # A list is thousands of objects, all soon freed, that it would scan in vain.
        self._track(self._others.topic, deserialize_message(data, self._others.kind))
        gc.enable()
        if self._tracker.lead_is_missing:
            self._outputs[CONTEXT_TOPIC].publish(reason_message(stamp, LEAD_IS_MISSING))

    def _newest(self, data: bytes) -> bytes:
        for newer in waiting(self._others.subscription):
            self._arrivals[self._others.topic].note()
            self._tracker.dropped["backlog, to skip to the newest"] += 1
            data = newer
        return data

    def _is_behind(self, stamp: int) -> bool:
        """Half of `timeout` keeps a skip too short to lose the lead. A replay may fall behind."""
        if self._max_age:
            return abs(self._ticker.now() - stamp) > min(self._max_age, self._timeout) / 2
        return self._timeout / 2 < time.time_ns() - stamp < _LIVE_AGE

    def _track(self, topic: str, message: Any) -> None:
        stamp, received = header_stamp(message), self._ticker.now()
        self._arrivals[topic].note(stamp, received)
        if self._failure:
            return
        for origin, placed, held in self._stamper.place(topic, stamp, received, message):
            push = self._tracker.push_ego if origin == EGO else self._tracker.push_others
            for sample in push(placed, held):
                self._publish(sample)

    def _publish(self, sample: LeadSample) -> None:
        self._latest = sample
        map_is_far = self._tracker.map_problem is not None
        for topic, publisher in self._outputs.items():
            if publisher.get_subscription_count():
                publisher.publish(lead_message(topic, sample, map_is_far))

    def _tick(self, elapsed: int) -> None:
        self._arrivals.tick(elapsed)
        if self._failure:
            self._outputs[CONTEXT_TOPIC].publish(reason_message(self._ticker.now(), self._failure))
            return
        # The predictor could only name our output. Half the timeout tells it the cause in time.
        silent = self._arrivals.silent(self._timeout // 2)
        if len(silent) == 1 and self._latest is not None:
            reason = f"{STALE}: nothing arrives on {silent[0]}"
            self._outputs[CONTEXT_TOPIC].publish(reason_message(self._ego_stamp, reason))

    def _report(self) -> None:
        silent = self._arrivals.silent(self._timeout)
        errors = [f"nothing arrives on {topic}" for topic in silent] + self._map.errors
        if self._others.topic in silent:
            errors += self._others.follow_publishers() or mismatches(self)
        elif silent:
            errors += mismatches(self)
        if self._tracker.map_problem:
            errors.append(f"{self._map.name}: {self._tracker.map_problem}")
        warnings = self._ticker.problems + self._arrivals.warnings(self._stamper.zero_stamped)
        warnings += self._tracker.warnings + self._map.warnings
        dropped = self._tracker.dropped + self._stamper.dropped
        subscribers = sum(output.get_subscription_count() for output in self._outputs.values())
        self._health.report(
            self._ticker.now(), self._arrivals, dropped, errors, warnings, subscribers=subscribers
        )


def main() -> int:
    return run_node(RelativeStateNode)


if __name__ == "__main__":
    sys.exit(main())
