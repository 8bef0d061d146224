"""The predictor node's delay beside a bare echo node, and its memory over a million steps.

Run it as `.ci/loopback python -m benchmarks.node`, on an otherwise idle machine.
"""

import argparse
import itertools
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from stl_predictor.data import Dataset
from stl_predictor.learning import Options, train
from stl_predictor.model import save_model
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.harness import child_process
from stl_predictor.ros.predictor.node import PredictorNode
from stl_predictor.ros.process import ros_context
from stl_predictor.ros.relative_state.outputs import lead_message
from stl_predictor.scenario import simulate_dataset
from stl_predictor.signals.channels import POSE_TOPIC, VELOCITY_TOPIC
from stl_predictor.signals.scene.frames import State
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.stamps import SECOND, header_stamp

RATE = 100
TURN = 100
"""Steps. The nodes take turns, so that a change in the machine's load reaches them alike."""


def inputs(drives: Dataset) -> Iterator[tuple[PoseStamped, TwistStamped]]:
    """The drives for ever, each after a gap that starts a new episode."""
    stamp = 0
    for episode in itertools.cycle(drives.episodes):
        stamp += 10 * SECOND
        for x, y, z, vx, vy, vz in episode.values.T.tolist():
            stamp += drives.period
            state = State((x, y, z), (0.0, 0.0, 0.0, 1.0), (vx, vy, vz))
            sample = LeadSample(stamp, "base_link", state)
            yield lead_message(POSE_TOPIC, sample), lead_message(VELOCITY_TOPIC, sample)


class Target:
    """One node under test. Its replies are timed as bytes, and decoded afterwards."""

    def __init__(self, probe: Node, name: str, kind: Any, output: str, drives: Dataset) -> None:
        self.name, self._kind, self._inputs = name, kind, inputs(drives)
        self._pose = probe.create_publisher(PoseStamped, f"/{name}/lead/relative_pose", 1000)
        self._twist = probe.create_publisher(TwistStamped, f"/{name}/lead/relative_velocity", 1000)
        self._sent: dict[int | None, float] = {}
        self._replies: list[tuple[float, bytes]] = []
        probe.create_subscription(kind, f"/{name}/{output}", self._receive, 1000, raw=True)

    def connected(self) -> bool:
        return bool(self._pose.get_subscription_count() and self._twist.get_subscription_count())

    def send(self) -> None:
        pose, twist = next(self._inputs)
        self._sent[header_stamp(twist)] = time.perf_counter()
        self._pose.publish(pose)
        self._twist.publish(twist)

    def delays(self) -> list[float]:
        heard = {header_stamp(deserialize_message(raw, self._kind)): t for t, raw in self._replies}
        return [heard[stamp] - sent for stamp, sent in self._sent.items() if stamp in heard]

    def _receive(self, raw: bytes) -> None:
        self._replies.append((time.perf_counter(), raw))


def measure_delay(models: dict[str, Path], drives: Dataset, steps: int) -> None:
    with ros_context([]) as context, ExitStack() as processes:
        probe, executor = Node("probe", context=context), SingleThreadedExecutor(context=context)
        executor.add_node(probe)

        def start(name: str, module: str, *arguments: str) -> None:
            words = ["--ros-args", "-r", f"__ns:=/{name}", *arguments]
            processes.enter_context(child_process([module, *words], subprocess.DEVNULL))

        def spin_until(moment: float) -> None:
            while (left := moment - time.perf_counter()) > 0:
                executor.spin_once(timeout_sec=left)

        start("echo", "benchmarks.echo_node")
        targets = [Target(probe, "echo", TwistStamped, "echo/echo", drives)]
        for name, path in models.items():
            start(name, "stl_predictor.ros.predictor_node", "-p", f"model:={path}")
            targets.append(Target(probe, name, DiagnosticArray, "stl_predictor/prediction", drives))
        wait_for(lambda: all(target.connected() for target in targets))
        spin_until(time.perf_counter() + 1)
        for _, target in itertools.product(range(steps // TURN), targets):
            began = time.perf_counter()
            for step in range(1, TURN + 1):
                target.send()
                spin_until(began + step / RATE)
        spin_until(time.perf_counter() + 1)

    print(f"Delay from input to output at {RATE} Hz, over {steps} steps\n")
    print(
        "| Node | Median (ms) | p99 (ms) | Median over echo's | Steps lost |\n|---|---|---|---|---|"
    )
    echo = np.median(targets[0].delays())
    for target in targets:
        delays = target.delays()
        median, p99 = np.percentile(delays, [50, 99])
        figures = f"{1000 * median:.2f} | {1000 * p99:.2f} | {median / echo:.2f}"
        print(f"| {target.name} | {figures} | {steps // TURN * TURN - len(delays)} |")


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("the nodes did not start")
        time.sleep(0.05)


def resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def measure_memory(model: Path, drives: Dataset, steps: int, topics: int) -> list[float]:
    """Calls a real node's subscriptions directly, which is quicker than DDS. It does publish."""
    arguments = ["--ros-args", "-p", f"model:={model}", "--log-level", "error"]
    with ros_context(arguments) as context:
        node, executor = PredictorNode(context), SingleThreadedExecutor(context=context)
        executor.add_node(node)
        subscriptions, sizes = list(node.subscriptions)[:topics], []
        for step, messages in enumerate(itertools.islice(inputs(drives), steps), 1):
            for subscription, message in zip(subscriptions, messages, strict=False):
                subscription.callback(message)
            if step % TURN == 0:
                executor.spin_once(timeout_sec=0)
            if step % (steps // 10) == 0:
                sizes.append(resident_megabytes())
        node.destroy_node()
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delay-steps", type=int, default=3000)
    parser.add_argument("--memory-steps", type=int, default=1_000_000)
    arguments = parser.parse_args()
    training, drives = simulate_dataset(100, seed=0), simulate_dataset(20, seed=1)
    with tempfile.TemporaryDirectory() as folder, private_domain():

        def trained(name: str, **options: Any) -> Path:
            path = Path(folder, f"{name}.json")
            save_model(train(training, Options(**options)), path)
            return path

        if arguments.delay_steps:
            models = {method: trained(method, method=method) for method in ("staged", "sliding")}
            measure_delay(models, drives, arguments.delay_steps)
        if steps := arguments.memory_steps:
            # A sliding model never expires, and one tree keeps a million steps to minutes.
            model = trained("small", method="sliding", trees=1)
            drive = simulate_dataset(1, seed=1, duration=3600)
            print(f"\nResident memory of the whole process over {steps:,} steps, sliding model\n")
            print("| Input | After a tenth (MB) | At the end (MB) |\n|---|---|---|")
            for name, topics in (("Both topics", 2), ("One topic silent", 1)):
                sizes = measure_memory(model, drive, steps, topics)
                print(f"| {name} | {sizes[0]:.1f} | {sizes[-1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
