"""Runs the nodes and the player in processes of their own, and listens to the predictions."""

import json
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from stl_predictor.data.bags.bag import open_bag
from stl_predictor.data.bags.following import find_world_topics
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.traffic.maps import find_map
from stl_predictor.errors import StlPredictorError
from stl_predictor.interrupts import sigterm_interrupts
from stl_predictor.model import load_model
from stl_predictor.ros.process import ros_context
from stl_predictor.ros.relative_state.sources import SOURCES
from stl_predictor.ros.topics import message_class
from stl_predictor.signals.streams import QUEUE_LIMIT

Child = subprocess.Popen[bytes]

PATIENCE = 60
"""Seconds for a process to start, to speak or to end."""


@contextmanager
def child_process(words: Sequence[str], output: IO[str] | int) -> Iterator[Child]:
    """Runs `python -m` with the words. The child ends with the block, also on SIGTERM."""
    command = [sys.executable, "-m", *words]
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        with sigterm_interrupts():
            yield child
    finally:
        child.terminate()
        try:
            child.wait(PATIENCE)
        finally:
            child.kill()


@contextmanager
def running_node(model: Path | str, log: Path) -> Iterator["Watcher"]:
    """Starts `predictor_node` with the model. Its output, and the player's, go to `log`."""
    topics = {channel.topic for channel in load_model(model).channels}
    words = ["stl_predictor.ros.predictor_node", "--ros-args", *_parameter("model", model)]
    with log.open("a") as output, ros_context([]) as context, child_process(words, output) as child:
        node = Node("watcher", context=context)
        try:
            yield Watcher(node, child, topics, output)
        finally:
            node.destroy_node()


class Watcher:
    def __init__(self, node: Node, predictor: Child, inputs: set[str], log: IO[str]) -> None:
        self._node, self._predictor, self._inputs, self._log = node, predictor, inputs, log
        self._heard: deque[DiagnosticArray] = deque()
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        topic = "/stl_predictor/prediction"
        node.create_subscription(
            DiagnosticArray, topic, lambda m: self._heard.append(m), QUEUE_LIMIT
        )
        self._next(time.monotonic() + PATIENCE)  # It says that it is waiting, once it can be heard.

    def play(self, bag: Path, speed: float, steps: int) -> Iterator[tuple[int, str, float, str]]:
        """Gives the number, answer, probability and explanation of each of the bag's steps."""
        words = ["stl_predictor", "play", f"--speed={speed}", f"--wait={PATIENCE}"]
        with ExitStack() as children:
            if relative_state := self._relative_state_words(bag):
                self._wait_until_joined(
                    children.enter_context(child_process(relative_state, self._log))
                )
            player = children.enter_context(child_process([*words, "--", str(bag)], self._log))
            for _ in range(steps):
                deadline = time.monotonic() + PATIENCE
                values: dict[str, str] = {}
                while not values.get("step"):
                    (status,) = self._next(deadline, player).status
                    values = {pair.key: pair.value for pair in status.values}
                probability = float(values["probability"])
                yield int(values["step"]), status.message, probability, values["explanation"]
            with suppress(subprocess.TimeoutExpired):
                player.wait(PATIENCE)

    def _relative_state_words(self, path: Path) -> list[str] | None:
        """None if the bag has the model's inputs, or has no lead that the node could receive."""
        with open_bag(path) as bag:
            world = find_world_topics(bag, ReadOptions())
            if world is None or all(map(bag.find, self._inputs)):
                return None
            kind = bag.topics[world.lead].message_type
        if message_class(kind) is None:
            return None
        source = next(name for name in SOURCES if kind in SOURCES[name].message_types)
        return [
            *("stl_predictor.ros.relative_state_node", "--ros-args"),
            *_parameter("source", source),
            *_parameter("map", find_map(path) or ""),
            *("-r", f"ego/odometry:={world.ego}", "-r", f"{SOURCES[source].topic}:={world.lead}"),
        ]

    def _wait_until_joined(self, relative_state: Child) -> None:
        """Waits until the node reports that it has found the predictor."""
        values: list[KeyValue] = []
        subscription = self._node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda news: values.extend(news.status[0].values), 10
        )
        self._spin_until(
            lambda: any(pair.key == "subscribers" and int(pair.value) for pair in values),
            time.monotonic() + PATIENCE,
            relative_state,
        )
        self._node.destroy_subscription(subscription)

    def _next(self, deadline: float, *others: Child) -> DiagnosticArray:
        self._spin_until(lambda: bool(self._heard), deadline, *others)
        return self._heard.popleft()

    def _spin_until(self, condition: Callable[[], bool], deadline: float, *others: Child) -> None:
        while not condition():
            if time.monotonic() > deadline or any(p.poll() for p in (self._predictor, *others)):
                raise StlPredictorError(f"the node's predictions do not come; see {self._log.name}")
            self._executor.spin_once(timeout_sec=0.1)


def _parameter(name: str, value: Path | str) -> list[str]:
    """ROS reads the value as YAML, of which a JSON string is a safe form."""
    return ["-p", f"{name}:={json.dumps(str(value), ensure_ascii=False)}"]
