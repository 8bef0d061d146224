"""Runs the node and the player in processes of their own, and listens to the predictions."""

import json
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from stl_predictor.errors import StlPredictorError
from stl_predictor.ros.process import ros_context, sigterm_interrupts
from stl_predictor.signals.streams import QUEUE_LIMIT

PATIENCE = 60
"""Seconds for a process to start, to speak or to end."""


@contextmanager
def child_process(
    words: Sequence[str], output: IO[str] | int
) -> Iterator["subprocess.Popen[bytes]"]:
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
def running_node(model: Path, log: Path) -> Iterator["Watcher"]:
    """Starts `predictor_node` with the model. Its output, and the player's, go to `log`."""
    # ROS reads the value as YAML, of which a JSON string is a safe form.
    setting = f"model:={json.dumps(str(model), ensure_ascii=False)}"
    words = ["stl_predictor.ros.predictor_node", "--ros-args", "-p", setting]
    with log.open("a") as output, ros_context([]) as context, child_process(words, output) as child:
        node = Node("watcher", context=context)
        try:
            yield Watcher(node, child, output)
        finally:
            node.destroy_node()


class Watcher:
    def __init__(self, node: Node, predictor: "subprocess.Popen[bytes]", log: IO[str]) -> None:
        self._predictor, self._log = predictor, log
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
        words = ["stl_predictor", "play", f"--speed={speed}", f"--wait={PATIENCE}", "--", str(bag)]
        with child_process(words, self._log) as player:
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

    def _next(self, deadline: float, *others: "subprocess.Popen[bytes]") -> DiagnosticArray:
        while not self._heard:
            if time.monotonic() > deadline or any(p.poll() for p in (self._predictor, *others)):
                raise StlPredictorError(f"the node's predictions do not come; see {self._log.name}")
            self._executor.spin_once(timeout_sec=0.1)
        return self._heard.popleft()
