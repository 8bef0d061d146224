"""relative_state_node on object lists at 10 Hz, beside a node that only receives the same input.

It needs the message packages that `make test-lists` builds. Run it on an otherwise idle machine, as
`.ci/loopback .venv-lists/bin/python -m benchmarks.lists`.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from autoware_perception_msgs import msg as autoware
from derived_object_msgs.msg import Object, ObjectArray
from geometry_msgs.msg import Pose
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from benchmarks.node import ECHO, RELATIVE_STATE, Bench, resident_megabytes, wait_for
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.messages import header_message, restamped, stamp_of
from stl_predictor.ros.process import ros_context
from stl_predictor.signals.scene.map_table import write_map_table
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.stamps import SECOND

PERIOD = SECOND // 10
SPEED, LANES, LANE_WIDTH, SPACING = 8.0, 5, 3.5, 15.0
PATH_POSES = 20
KINDS = {
    "ObjectArray": ObjectArray,
    "TrackedObjects": autoware.TrackedObjects,
    "PredictedObjects": autoware.PredictedObjects,
}


def car(kind: Any, number: int) -> tuple[Any, Pose]:
    """A list's entry for a car that drives east, and the pose in it."""
    if kind is ObjectArray:
        entry = Object(id=number, classification=6)
        entry.shape.dimensions, entry.twist.linear.x = [4.5, 1.8, 1.5], SPEED
        return entry, entry.pose
    if kind is autoware.TrackedObjects:
        entry = autoware.TrackedObject()
        pose, twist = entry.kinematics.pose_with_covariance, entry.kinematics.twist_with_covariance
    else:
        entry = autoware.PredictedObject()
        motion = entry.kinematics
        pose, twist = motion.initial_pose_with_covariance, motion.initial_twist_with_covariance
        motion.predicted_paths = [autoware.PredictedPath(path=[Pose()] * PATH_POSES)]
    entry.object_id.uuid[:2] = divmod(number, 256)
    entry.classification = [autoware.ObjectClassification(label=1, probability=1.0)]
    entry.shape.dimensions.x, entry.shape.dimensions.y, twist.twist.linear.x = 4.5, 1.8, SPEED
    return entry, pose.pose


def traffic(kind: Any, count: int, steps: int) -> list[tuple[bytes, bytes]]:
    """Ego's odometry and the list at each step. All are cars, which cost the node the most."""
    entries, poses = zip(*(car(kind, number) for number in range(count)), strict=True)
    header, messages = header_message(0, "map"), []
    ego = Odometry(header=header)
    ego.twist.twist.linear.x = SPEED
    for step in range(steps):
        ego.pose.pose.position.x = x = SPEED * step * PERIOD / SECOND
        for number, pose in enumerate(poses):
            row, lane = divmod(number, LANES)
            pose.position.x, pose.position.y = x + SPACING * (row + 1), LANE_WIDTH * lane
        listed = kind(header=header, objects=list(entries))
        messages.append((serialize_message(ego), serialize_message(listed)))
    return messages


class Receiver:
    """What one node has answered, and the processor time that it took."""

    def __init__(self, bench: Bench, pid: int, topic: str) -> None:
        self.pid, self.delays = pid, []
        bench.probe.create_subscription(JointState, topic, self._hear, 1000, raw=True)
        self._began = 0.0

    def begin(self) -> None:
        self._began, self.delays = self._milliseconds(), []

    def milliseconds_a_list(self) -> float:
        return (self._milliseconds() - self._began) / len(self.delays)

    def _milliseconds(self) -> float:
        threads = Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e6

    def _hear(self, data: bytes) -> None:
        self.delays.append((time.time_ns() - stamp_of(data)) / 1e6)


def measure(name: str, count: int, steps: int, road_map: Path) -> None:
    kind, warm_up = KINDS[name], steps // 5
    messages = traffic(kind, count, warm_up + steps)
    source = "carla_objects" if kind is ObjectArray else "autoware_objects"
    with ros_context([]) as context, ExitStack() as processes:
        bench = Bench(context, processes)
        publishers = [
            bench.probe.create_publisher(message_type, f"/car/{topic}", 10)
            for topic, message_type in (("ego/odometry", Odometry), ("objects", kind))
        ]
        echo_pid = bench.start("car", ECHO, "lists", f"{kind.__module__.split('.')[0]}/{name}")
        node_pid = bench.start("car", RELATIVE_STATE, source=source, map=road_map)
        echo = Receiver(bench, echo_pid, "/car/lists/echo")
        node = Receiver(bench, node_pid, "/car/lead/context")
        wait_for(lambda: all(p.get_subscription_count() == 2 for p in publishers))
        bench.spin_until(time.perf_counter() + 1)
        began, first_stamp = time.perf_counter(), time.time_ns()
        for step, pair in enumerate(messages):
            if step == warm_up:
                echo.begin()
                node.begin()
                megabytes = resident_megabytes(node_pid)
            for publisher, data in zip(publishers, pair, strict=True):
                publisher.publish(restamped(data, first_stamp + step * PERIOD))
            bench.spin_until(began + (step + 1) * PERIOD / SECOND)
        least, taken = echo.milliseconds_a_list(), node.milliseconds_a_list()
        print(
            f"| {count} in {name} | {least:.1f} | {taken:.1f} | {taken / least:.2f} "
            f"| {np.median(node.delays):.0f} | {max(node.delays):.0f} "
            f"| {max(1 - len(node.delays) / steps, 0):.0%} "
            f"| {resident_megabytes(node_pid) - megabytes:.1f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--types", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--objects", nargs="+", type=int, default=[20, 100, 200])
    parser.add_argument("--steps", type=int, default=200)
    arguments = parser.parse_args()
    print(
        "| Objects | Receiving (CPU ms a list) | The node | Ratio | Median delay (ms) | Longest "
        "| Skipped | Memory growth (MB) |\n|---|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder, private_domain():
        road_map = Path(folder, "map.csv")
        write_map_table(road_map, RoadMap([[x, -2, x, 16] for x in range(50, 5000, 100)], []))
        for name in arguments.types:
            for count in arguments.objects:
                measure(name, count, arguments.steps, road_map)


if __name__ == "__main__":
    main()
