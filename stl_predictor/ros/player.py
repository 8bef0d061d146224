"""Publishes bags on live topics, each as an episode of its own."""

import itertools
import logging
import struct
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from stl_predictor.data.bags.bag import Bag, Topic, open_bag
from stl_predictor.errors import DataError
from stl_predictor.parallel import track
from stl_predictor.ros.messages import time_message
from stl_predictor.ros.process import ros_context, sigterm_interrupts
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import QUEUE_LIMIT

logger = logging.getLogger(__name__)

BREAK = 2 * SECOND
"""A jump in time that ends an episode: twice the nodes' default `gap`."""

_CLOCK = "/clock"
_POLL_SECONDS = 0.02
_SETTLE_SECONDS = 0.5
_DELIVERY_SECONDS = 10


def play(
    bags: Sequence[Path],
    speed: float,
    loop: bool,
    clock: bool,
    wait: float,
    ros_arguments: Sequence[str] = (),
) -> None:
    with sigterm_interrupts(), ros_context(["play", "--ros-args", *ros_arguments]) as context:
        node = Node("stl_player", context=context)
        try:
            player = _Player(node, speed, clock)
            for path in bags:
                with open_bag(path) as bag:
                    player.advertise(bag)
            player.wait_for_subscribers(wait)
            for index, path in enumerate(itertools.cycle(bags) if loop else bags):
                if index:
                    time.sleep(BREAK / SECOND / speed)
                with open_bag(path) as bag:
                    player.play(bag)
            player.wait_for_delivery()
        finally:
            node.destroy_node()


class _Player:
    def __init__(self, node: Node, speed: float, clock: bool) -> None:
        self._node, self._speed = node, speed
        self._clock = node.create_publisher(Clock, _CLOCK, 10) if clock else None
        self._publishers: dict[str, Any] = {}
        self._last_stamp: int | None = None
        self._warned: set[str] = set()

    def advertise(self, bag: Bag) -> None:
        """All topics exist from the start, because a new publisher's first messages are lost."""
        for warning in bag.warnings:
            self._warn(f"{bag.path}: {warning}")
        for topic in bag.topics.values():
            if topic.messages and not (self._clock and _live(topic.name) == _CLOCK):
                self._advertise(bag, topic)
        if not self._topics(bag):
            raise DataError(f"{bag.path}: has no messages that can be published")

    def wait_for_subscribers(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._subscribers() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if seconds and not self._subscribers():
            self._warn(f"nobody has subscribed in {seconds:g} s; playing all the same")
        # A subscriber may find us after we find it, and a best-effort one cannot say when it has.
        known = 0
        while self._subscribers() > known:
            known = self._subscribers()
            time.sleep(_SETTLE_SECONDS)

    def play(self, bag: Bag) -> None:
        topics = self._topics(bag)
        stamped = {name for name in topics if _starts_with_header(self._publisher(name).msg_type)}
        shift = self._shift(bag, stamped)
        total = sum(bag.topics[name].messages for name in topics)
        began, now = time.monotonic(), None
        for name, received, data in track(bag.cdr_messages(topics), bag.path.name, total):
            if now is None or received > now:
                now = received
                self._wait_until(began + (now - bag.start) / SECOND / self._speed, now + shift)
            if name in stamped and (stamp := _stamp(data)):
                self._last_stamp = stamp + shift
                data = _restamped(data, stamp + shift) if shift else data
            self._publisher(name).publish(data)

    def wait_for_delivery(self) -> None:
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_SECONDS))
        time.sleep(_SETTLE_SECONDS)  # Best-effort subscribers acknowledge nothing.

    def _advertise(self, bag: Bag, topic: Topic) -> None:
        name, kind = _live(topic.name), message_class(topic.message_type)
        if name in self._publishers:
            if self._publishers[name].msg_type is not kind:
                raise DataError(f"{bag.path}: {name} has another type than in the bags before it")
        elif kind is None:
            self._warn(f"{name} is left out, as its type {topic.message_type} is not installed")
        else:
            qos = QoSProfile(depth=QUEUE_LIMIT)
            if name.endswith("/tf_static"):
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            try:
                self._publishers[name] = self._node.create_publisher(kind, name, qos)
            except NameValidationException:
                self._warn(f"{name} is left out, as ROS 2 does not allow that name")

    def _publisher(self, recorded: str) -> Any:
        return self._publishers[_live(recorded)]

    def _topics(self, bag: Bag) -> list[str]:
        return [
            t.name for t in bag.topics.values() if t.messages and _live(t.name) in self._publishers
        ]

    def _subscribers(self) -> int:
        return sum(p.get_subscription_count() for n, p in self._publishers.items() if n != _CLOCK)

    def _shift(self, bag: Bag, stamped: set[str]) -> int:
        """How much later the bag's stamps must be, for it not to continue the last episode."""
        if self._last_stamp is None:
            return 0
        first = next(filter(None, (_stamp(data) for _, _, data in bag.cdr_messages(stamped))), None)
        if first is None or abs(first - self._last_stamp) >= BREAK:
            return 0
        self._warn(f"{bag.path}: its stamps are moved later, to make it an episode of its own")
        return self._last_stamp + BREAK - first

    def _wait_until(self, due: float, bag_time: int) -> None:
        """Keeps /clock running through the bag's silences, so that nodes can notice them."""
        while (left := due - time.monotonic()) > _POLL_SECONDS:
            self._tell_time(bag_time - round(left * self._speed * SECOND))
            time.sleep(_POLL_SECONDS)
        if left > 0:  # Even a sleep of 0 gives the core away, and a late player would stay late.
            time.sleep(left)
        self._tell_time(bag_time)

    def _tell_time(self, now: int) -> None:
        if self._clock is not None:
            self._clock.publish(Clock(clock=time_message(now)))

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            logger.warning(warning)


def _live(recorded: str) -> str:
    return "/" + recorded.lstrip("/")  # ROS 1 bags may lack the slash.


def _starts_with_header(kind: Any) -> bool:
    return next(iter(kind.get_fields_and_field_types().values()), None) == "std_msgs/Header"


def _stamp_format(data: bytes) -> str:
    """CDR begins with four bytes, of which the second gives the byte order. The stamp is next."""
    return "<iI" if data[1] & 1 else ">iI"


def _stamp(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack_from(_stamp_format(data), data, 4)
    return seconds * SECOND + nanoseconds


def _restamped(data: bytes, stamp: int) -> bytes:
    return data[:4] + struct.pack(_stamp_format(data), *divmod(stamp, SECOND)) + data[12:]
