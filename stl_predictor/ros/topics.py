"""Topic names, message types and quality of service."""

import importlib
import re
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from stl_predictor.errors import OptionError
from stl_predictor.signals import channels
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.streams import QUEUE_LIMIT

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks  # type: ignore

_DEFAULT_TOPICS = (
    channels.POSE_TOPIC,
    channels.VELOCITY_TOPIC,
    channels.EGO_ODOMETRY_TOPIC,
    channels.LEAD_ODOMETRY_TOPIC,
    CONTEXT_TOPIC,
)


def live_name(topic: str) -> str:
    """The default topics follow a node into its namespace. Others are as they were recorded."""
    return topic.lstrip("/") if topic in _DEFAULT_TOPICS else topic


def message_class(name: str) -> Any:
    """The class of a type such as `nav_msgs/msg/Odometry`, or None if it is not installed."""
    parts = re.fullmatch(r"([a-z]\w*)/(?:msg/)?([A-Z]\w*)", name, re.ASCII)
    try:
        return parts and getattr(importlib.import_module(f"{parts[1]}.msg"), parts[2], None)
    except ImportError:
        return None


def _type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def subscribe(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], raw: bool = False
) -> "Subscription[Any]":
    """Best effort matches every publisher, and the queue holds a replay that outruns the node."""
    qos = QoSProfile(depth=QUEUE_LIMIT, reliability=ReliabilityPolicy.BEST_EFFORT)
    overrides = QoSOverridingOptions.with_default_policies()
    # The executor polls every event handler before each message, so `mismatches` does their job.
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    try:
        return node.create_subscription(
            kind,
            topic,
            callback,
            qos,
            raw=raw,
            event_callbacks=events,
            qos_overriding_options=overrides,
        )
    except Exception as cause:  # rclpy's errors for names and overrides share no base class.
        raise OptionError(f"cannot subscribe to {topic}: {cause}") from cause


def waiting(subscription: "Subscription[Any]") -> Iterator[Any]:
    """Takes messages out of the queue as the executor does, but ahead of their turn."""
    with subscription.handle:
        while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
            yield taken[0]


def mismatches(node: Node) -> list[str]:
    """The publishers on the node's inputs that it cannot hear, and why."""
    problems = set()
    for subscription in node.subscriptions:
        topic, kind = subscription.topic_name, _type_name(subscription.msg_type)
        needs_reliable = subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        for publisher in node.get_publishers_info_by_topic(topic):
            is_reliable = publisher.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT
            if publisher.topic_type != kind:
                problems.add(f"{topic} is {publisher.topic_type}, not {kind}")
            elif needs_reliable and not is_reliable:
                problems.add(f"{topic} is best effort, but the subscription is reliable")
    return sorted(problems)


def advertise(
    node: Node, kind: Any, topic: str, depth: int = QUEUE_LIMIT, **policies: Any
) -> "Publisher[Any]":
    """A reliable publisher. `policies` are further arguments of its QoSProfile."""
    qos = QoSProfile(depth=depth, **policies)
    overrides = QoSOverridingOptions.with_default_policies()
    # No event handlers here either: a subscriber that does not match is warned on its own side.
    events = PublisherEventCallbacks(use_default_callbacks=False)
    try:
        return node.create_publisher(
            kind, topic, qos, event_callbacks=events, qos_overriding_options=overrides
        )
    except Exception as cause:
        raise OptionError(f"cannot publish on {topic}: {cause}") from cause
