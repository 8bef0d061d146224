"""The nodes' delay beside bare echo nodes, and the predictor's memory over a million steps.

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
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import serialize_message

from benchmarks.echo_node import INPUTS
from stl_predictor.data import Dataset
from stl_predictor.data.bag import open_bag
from stl_predictor.learning import Options, train
from stl_predictor.model import save_model
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.harness import child_process
from stl_predictor.ros.lead_messages import lead_message
from stl_predictor.ros.messages import stamp_of
from stl_predictor.ros.predictor_node import PredictorNode
from stl_predictor.ros.process import ros_context
from stl_predictor.scenario import simulate, simulate_dataset
from stl_predictor.signals.channels import (
    EGO_ODOMETRY_TOPIC,
    LEAD_ODOMETRY_TOPIC,
    POSE_TOPIC,
    VELOCITY_TOPIC,
)
from stl_predictor.signals.scene.frames import State
from stl_predictor.signals.scene.lead import LeadSample
from stl_predictor.signals.stamps import SECOND

ECHO = "benchmarks.echo_node"
PREDICTOR = "stl_predictor.ros.predictor_node"
RELATIVE_STATE = "stl_predictor.ros.relative_state_node"
PREDICTION = ("stl_predictor/prediction", DiagnosticArray)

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


def odometry(bag: Path) -> Iterator[tuple[bytes, bytes]]:
    """Ego's and the lead's odometry, serialised, for as long as the bag lasts."""
    with open_bag(bag) as opened:
        columns = [
            [data for _, _, data in opened.cdr_messages([topic])]
            for topic in (EGO_ODOMETRY_TOPIC, LEAD_ODOMETRY_TOPIC)
        ]
    return zip(*columns, strict=True)


class Target:
    """One node or pair under test, in a namespace. Messages go and come as bytes."""

    def __init__(
        self,
        probe: Node,
        name: str,
        topics: dict[str, Any],
        messages: Iterator[tuple[bytes, bytes]],
        output: tuple[str, Any],
    ) -> None:
        self.name, self._messages = name, messages
        self._publishers = [
            probe.create_publisher(kind, f"/{name}/{topic}", 1000) for topic, kind in topics.items()
        ]
        self._sent: dict[int, float] = {}
        self._heard: dict[int, float] = {}
        topic, kind = output
        probe.create_subscription(kind, f"/{name}/{topic}", self._receive, 1000, raw=True)

    def connected(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._publishers)

    def send(self) -> None:
        messages = next(self._messages)
        self._sent[stamp_of(messages[-1])] = time.perf_counter()
        for publisher, message in zip(self._publishers, messages, strict=True):
            publisher.publish(message)

    def delays(self) -> list[float]:
        return [self._heard[s] - sent for s, sent in self._sent.items() if s in self._heard]

    def _receive(self, data: bytes) -> None:
        self._heard[stamp_of(data)] = time.perf_counter()


class Bench:
    """Starts nodes in processes of their own, and times them from this one."""

    def __init__(self, context: Any, processes: ExitStack) -> None:
        self.probe, self._processes = Node("probe", context=context), processes
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.probe)

    def start(self, namespace: str, *words: str, **parameters: Path | str) -> int:
        """Returns the process's id."""
        settings = [word for item in parameters.items() for word in ("-p", "{}:={}".format(*item))]
        command = [*words, "--ros-args", "-r", f"__ns:=/{namespace}", *settings]
        return self._processes.enter_context(child_process(command, subprocess.DEVNULL)).pid

    def compare(self, title: str, targets: list[Target], steps: int) -> None:
        """The first target is the echo."""
        wait_for(lambda: all(target.connected() for target in targets))
        self.spin_until(time.perf_counter() + 2)
        for _, target in itertools.product(range(steps // TURN), targets):
            began = time.perf_counter()
            for step in range(1, TURN + 1):
                target.send()
                self.spin_until(began + step / RATE)
        self.spin_until(time.perf_counter() + 1)

        print(f"\n{title} at {RATE} Hz, over {steps} steps\n")
        print("| Node | Median (ms) | p99 (ms) | Median over echo's | Steps lost |")
        print("|---|---|---|---|---|")
        echo = np.median(targets[0].delays())
        for target in targets:
            delays = target.delays()
            median, p99 = np.percentile(delays, [50, 99])
            figures = f"{1000 * median:.2f} | {1000 * p99:.2f} | {median / echo:.2f}"
            print(f"| {target.name} | {figures} | {steps // TURN * TURN - len(delays)} |")

    def spin_until(self, moment: float) -> None:
        while (left := moment - time.perf_counter()) > 0:
            self._executor.spin_once(timeout_sec=left)


def measure_predictor(models: dict[str, Path], drives: Dataset, steps: int) -> None:
    with ros_context([]) as context, ExitStack() as processes:
        bench = Bench(context, processes)

        def target(name: str, output: tuple[str, Any]) -> Target:
            messages = ((serialize_message(a), serialize_message(b)) for a, b in inputs(drives))
            return Target(bench.probe, name, INPUTS["predictor"], messages, output)

        bench.start("echo", ECHO, "predictor")
        for name, path in models.items():
            bench.start(name, PREDICTOR, model=path)
        targets = [target("echo", ("predictor/echo", TwistStamped))]
        targets += [target(name, PREDICTION) for name in models]
        bench.compare("Delay from the relative state to the prediction", targets, steps)


def measure_pair(model: Path, bag: Path, steps: int) -> None:
    with ros_context([]) as context, ExitStack() as processes:
        bench = Bench(context, processes)
        bench.start("two_echoes", ECHO, "first")
        bench.start("two_echoes", ECHO, "second")
        bench.start("both_nodes", RELATIVE_STATE, map=bag / "map.csv")
        bench.start("both_nodes", PREDICTOR, model=model)
        outputs = {"two_echoes": ("second/echo", Odometry), "both_nodes": PREDICTION}
        targets = [
            Target(bench.probe, name, INPUTS["first"], odometry(bag), output)
            for name, output in outputs.items()
        ]
        wait_for(
            lambda: all(bench.probe.count_publishers(f"/{n}/{o[0]}") for n, o in outputs.items())
        )
        bench.compare("Delay from odometry to a context model's prediction", targets, steps)


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("the nodes did not start")
        time.sleep(0.05)


def resident_megabytes(pid: int | str = "self") -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def measure_memory(model: Path, drives: Dataset, steps: int, topics: int) -> list[float]:
    """Calls a real node's subscriptions directly, which is quicker than DDS. It does publish."""
    arguments = ["--ros-args", "-p", f"model:={model}", "--log-level", "error"]
    with ros_context(arguments) as context:
        node, executor = PredictorNode(context), SingleThreadedExecutor(context=context)
        executor.add_node(node)
        subscriptions, sizes = (
            [s for s in node.subscriptions if "relative" in s.topic_name][:topics],
            [],
        )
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
    parser.add_argument("--delay-steps", type=int, default=2000)
    parser.add_argument("--memory-steps", type=int, default=1_000_000)
    arguments = parser.parse_args()
    training, drives = simulate_dataset(100, seed=0), simulate_dataset(20, seed=1)
    with tempfile.TemporaryDirectory() as folder, private_domain():

        def trained(name: str, data: Dataset = training, **options: Any) -> Path:
            path = Path(folder, f"{name}.json")
            save_model(train(data, Options(**options)), path)
            return path

        if steps := arguments.delay_steps:
            models = {method: trained(method, method=method) for method in ("rules", "sliding")}
            measure_predictor(models, drives, steps)
            towns = simulate_dataset(4, seed=0, duration=300, context=True)
            (bag,) = simulate(Path(folder, "drive"), 1, seed=1, duration=steps / 10)
            measure_pair(trained("context", towns, method="sliding"), bag, steps)
        if steps := arguments.memory_steps:
            # A sliding model never expires, and one rule keeps a million steps to minutes.
            model = trained("small", method="sliding", trees=1)
            drive = simulate_dataset(1, seed=1, duration=3600)
            print(f"\nResident memory of the whole process over {steps:,} steps, sliding model\n")
            print("| Input | After a tenth (MB) | At the end (MB) |\n|---|---|---|")
            for name, topics in (("Both topics", 2), ("One topic silent", 1)):
                sizes = measure_memory(model, drive, steps, topics)
                print(f"| {name} | {sizes[0]:.1f} | {sizes[-1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
