"""Publishes bags on live topics, each as an episode of its own."""

import heapq
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from stl_predictor.data.bags.bag import Bag, open_bag
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import DataError
from stl_predictor.interrupts import sigterm_interrupts
from stl_predictor.parallel import track
from stl_predictor.ros.clock import CLOCK_TOPIC
from stl_predictor.ros.lead_messages import OUTPUT_TYPES
from stl_predictor.ros.messages import restamped, stamp_of, time_message
from stl_predictor.ros.player.lead_finder import LeadFinder, lead_finder
from stl_predictor.ros.process import started
from stl_predictor.ros.topics import live_name, message_class
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.streams import QUEUE_LIMIT

logger = logging.getLogger(__name__)

BREAK = 2 * SECOND
"""A jump in time that ends an episode: twice the nodes' default `gap`."""

_POLL_SECONDS = 0.02
_SETTLE_SECONDS = 0.5
_DELIVERY_SECONDS = 10


@contextmanager
def open_player(speed: float, clock: bool, ros_arguments: Sequence[str]) -> Iterator["Player"]:
    arguments = ["play", "--ros-args", *ros_arguments]
    with sigterm_interrupts(), started(partial(Node, "stl_player"), arguments) as (node, _):
        yield Player(node, speed, clock)


class Player:
    def __init__(self, node: Node, speed: float, clock: bool) -> None:
        self._node, self._speed = node, speed
        self._clock = node.create_publisher(Clock, CLOCK_TOPIC, 10) if clock else None
        self._publishers: dict[str, Any] = {}
        self._finders: dict[Path, LeadFinder] = {}
        self._last_stamp: int | None = None
        self._warned: set[str] = set()

    def advertise(self, bag: Bag, find_lead: bool, reading: ReadOptions) -> None:
        """All topics exist from the start, because a new publisher's first messages are lost."""
        for warning in bag.warnings:
            self._warn(f"{bag.path}: {warning}")
        for topic in bag.topics.values():
            name, kind = _absolute(topic.name), message_class(topic.message_type)
            if not topic.messages or (self._clock and name == CLOCK_TOPIC):
                continue
            if kind is None and name not in self._publishers:
                self._warn(f"{name} is left out, as its type {topic.message_type} is not installed")
            else:
                self._advertise(bag, name, kind)
        if finder := lead_finder(bag, find_lead, reading):
            self._finders[bag.path] = finder
            for name in finder.topics:
                self._advertise(bag, name, OUTPUT_TYPES[name])
            if not find_lead:
                self._warn(f"in its place come {', '.join(finder.topics)}, as with --find-lead")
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

    def play(self, paths: Iterable[Path]) -> None:
        for index, path in enumerate(paths):
            if index:
                time.sleep(BREAK / SECOND / self._speed)
            with open_bag(path) as bag:
                self._play(bag)
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_SECONDS))
        time.sleep(_SETTLE_SECONDS)  # Best-effort subscribers acknowledge nothing.

    def _play(self, bag: Bag) -> None:
        stamped = {n for n, p in self._publishers.items() if _starts_with_header(p.msg_type)}
        shift = self._shift(bag, {name for name in self._topics(bag) if _absolute(name) in stamped})
        began, now = time.monotonic(), None
        for recorded, received, data in self._messages(bag):
            if now is None or received > now:
                now = received
                self._wait_until(began + (now - bag.start) / SECOND / self._speed, now + shift)
            name = _absolute(recorded)
            if name in stamped and (stamp := stamp_of(data)):
                self._last_stamp = stamp + shift
                data = restamped(data, stamp + shift) if shift else data
            self._publishers[name].publish(data)

    def _advertise(self, bag: Bag, name: str, kind: Any) -> None:
        if name in self._publishers:
            if self._publishers[name].msg_type is not kind:
                raise DataError(f"{bag.path}: {name} has another type than in the bags before it")
            return
        qos = QoSProfile(depth=QUEUE_LIMIT)
        if name.endswith("/tf_static"):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        try:
            self._publishers[name] = self._node.create_publisher(kind, live_name(name), qos)
        except NameValidationException:
            self._warn(f"{name} is left out, as ROS 2 does not allow that name")

    def _topics(self, bag: Bag) -> list[str]:
        present = (topic.name for topic in bag.topics.values() if topic.messages)
        return [name for name in present if _absolute(name) in self._publishers]

    def _messages(self, bag: Bag) -> Iterable[tuple[str, int, bytes]]:
        finder = self._finders.get(bag.path)
        replaced = finder.topics if finder else []
        topics = [name for name in self._topics(bag) if _absolute(name) not in replaced]
        total = sum(bag.topics[name].messages for name in topics)
        recorded = track(bag.cdr_messages(topics), bag.path.name, total)
        return heapq.merge(recorded, finder.cdr_messages() if finder else (), key=itemgetter(1))

    def _subscribers(self) -> int:
        others = (p for name, p in self._publishers.items() if name != CLOCK_TOPIC)
        return sum(publisher.get_subscription_count() for publisher in others)

    def _shift(self, bag: Bag, stamped: set[str]) -> int:
        """How much later the bag's stamps must be, for it not to continue the last episode."""
        if self._last_stamp is None:
            return 0
        stamps = (stamp_of(data) for _, _, data in bag.cdr_messages(stamped))
        first = next(filter(None, stamps), None)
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


def _starts_with_header(kind: Any) -> bool:
    return next(iter(kind.get_fields_and_field_types().values()), None) == "std_msgs/Header"


def _absolute(recorded: str) -> str:
    return "/" + recorded.lstrip("/")  # ROS 1 bags may lack the slash.
