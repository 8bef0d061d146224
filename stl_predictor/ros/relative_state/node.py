"""`relative_state_node`: turns world-frame states into the lead's state relative to ego."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy import Context
from rclpy.node import Node

from stl_predictor.errors import OptionError
from stl_predictor.ros import parameters
from stl_predictor.ros.arrivals import Intake
from stl_predictor.ros.clock import Ticker
from stl_predictor.ros.health import Health
from stl_predictor.ros.messages import lead_messages
from stl_predictor.ros.process import run_node
from stl_predictor.ros.settings import RelativeStateSettings
from stl_predictor.ros.topics import advertise, live_name, message_class, subscribe
from stl_predictor.signals import channels
from stl_predictor.signals.scene import road_users
from stl_predictor.signals.scene.lead import LeadRule, LeadSample, LeadTracker
from stl_predictor.signals.stamps import nanoseconds

EGO = live_name(channels.EGO_ODOMETRY_TOPIC)
SOURCES = {
    "odometry": (live_name(channels.LEAD_ODOMETRY_TOPIC), road_users.ODOMETRY_TYPE),
    "carla_objects": ("objects", road_users.CARLA_OBJECTS_TYPE),
    "autoware_objects": ("objects", road_users.AUTOWARE_OBJECTS_TYPE),
}


class RelativeStateNode(Node):
    def __init__(self, context: Context) -> None:
        super().__init__("relative_state", context=context)
        settings = parameters.declare(self, RelativeStateSettings, read_only=True)
        others, type_name = SOURCES[settings.source]
        if (kind := message_class(type_name)) is None:
            raise OptionError(
                f"the source {settings.source} needs the type {type_name}, which is not installed"
            )
        rule = LeadRule(
            settings.max_distance, settings.max_offset, settings.min_speed, settings.margin
        )
        self._timeout = nanoseconds(settings.timeout)
        self._tracker = LeadTracker(rule, self._timeout)
        self._intake = Intake({EGO: True, others: True}, gap=2 * self._timeout)
        self._ticker = Ticker(self, self._intake.tick, self._report)
        self._health = Health(self)
        self._pose = advertise(self, PoseStamped, live_name(channels.POSE_TOPIC))
        self._velocity = advertise(self, TwistStamped, live_name(channels.VELOCITY_TOPIC))
        subscribe(self, Odometry, EGO, partial(self._receive, EGO, self._tracker.push_ego))
        subscribe(self, kind, others, partial(self._receive, others, self._tracker.push_others))

    def _receive(
        self, topic: str, push: Callable[[int, Any], list[LeadSample]], message: Any
    ) -> None:
        start = time.perf_counter()
        for stamp, placed in self._intake.take(topic, message, self._ticker.now()):
            for sample in push(stamp, placed):
                pose, velocity = lead_messages(sample)
                self._pose.publish(pose)
                self._velocity.publish(velocity)
        self._health.note_latency(time.perf_counter() - start)

    def _report(self) -> None:
        intake = self._intake
        self._health.report(
            self._ticker.now(),
            intake.topics,
            self._tracker.dropped + intake.dropped,
            errors=[f"nothing arrives on {topic}" for topic in intake.silent(self._timeout)],
            warnings=self._ticker.problems + intake.problems,
        )


def main() -> int:
    return run_node(RelativeStateNode)
