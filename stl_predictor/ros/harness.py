"""Runs both nodes and the player in processes of their own, and listens to the predictions."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from stl_predictor.errors import StlPredictorError
from stl_predictor.interrupts import sigterm_interrupts
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.process import started
from stl_predictor.signals.streams import QUEUE_LIMIT

PATIENCE = 60
"""Seconds for a process to start, to speak or to end."""


@contextmanager
def child_process(words: Sequence[str], output: IO[str] | int) -> Iterator[subprocess.Popen[bytes]]:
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


def live_answers(
    model: Path, bag: Path, speed: float, steps: int, log: Path
) -> list[dict[str, str]]:
    """The first steps' predictions, for a bag that has both cars' odometry and a map.csv."""
    heard: list[dict[str, str]] = []
    reports: list[dict[str, str]] = []
    children = []
    with ExitStack() as running:
        output = running.enter_context(log.open("a"))
        running.enter_context(private_domain())
        node, executor = running.enter_context(started(partial(Node, "watcher"), []))
        for topic, kept in (("/stl_predictor/prediction", heard), ("/diagnostics", reports)):
            node.create_subscription(DiagnosticArray, topic, partial(_keep, kept), QUEUE_LIMIT)

        def start(*words: str) -> None:
            children.append(running.enter_context(child_process(words, output)))

        def wait_until(condition: Callable[[], object]) -> None:
            deadline = time.monotonic() + PATIENCE
            while not condition():
                if time.monotonic() > deadline or any(child.poll() for child in children):
                    raise StlPredictorError(f"the node's predictions do not come; see {log}")
                executor.spin_once(timeout_sec=0.1)

        start("stl_predictor.ros.predictor_node", *_parameter("model", model))
        start("stl_predictor.ros.relative_state_node", *_parameter("map", bag / "map.csv"))
        # The predictor says that it is waiting, and the other node that it has found the predictor.
        wait_until(lambda: heard and any(int(report.get("subscribers", 0)) for report in reports))
        start("stl_predictor", "play", f"--speed={speed}", f"--wait={PATIENCE}", "--", str(bag))
        answers: list[dict[str, str]] = []
        while len(answers) < steps:
            wait_until(lambda: any(values["step"] for values in heard))
            answers += [values for values in heard if values["step"]]
            heard.clear()
    return answers[:steps]


def _keep(kept: list[dict[str, str]], message: DiagnosticArray) -> None:
    (status,) = message.status
    kept.append({"message": status.message} | {pair.key: pair.value for pair in status.values})


def _parameter(name: str, path: Path) -> list[str]:
    """ROS reads the value as YAML, of which a JSON string is a safe form."""
    return ["--ros-args", "-p", f"{name}:={json.dumps(str(path), ensure_ascii=False)}"]
