"""Real nodes in processes of their own, and a node in this one that talks to them."""

import math
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import ListParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

from ros.inputs import at, pose, velocity
from stl_predictor.errors import OptionError
from stl_predictor.ros.domain import private_domain
from stl_predictor.ros.process import ros_context
from stl_predictor.signals.stamps import header_stamp

DEADLINE = 180
DEPTH = 5000
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
POSE, VELOCITY = "lead/relative_pose", "lead/relative_velocity"


def statuses(messages):
    """Predictions or health reports, flattened."""
    return [
        SimpleNamespace(
            stamp=header_stamp(message),
            name=status.name,
            level=status.level,
            message=status.message,
            values={pair.key: pair.value for pair in status.values},
        )
        for message in messages
        for status in message.status
    ]


@contextmanager
def open_stack(folder):
    with private_domain(), ros_context([]) as context, closing(Stack(context, folder)) as stack:
        yield stack


def refusal(node_class, *parameters):
    """What a node says as it refuses to start with these parameters."""
    arguments = ["--ros-args", *(word for parameter in parameters for word in ("-p", parameter))]
    with private_domain(), pytest.raises(OptionError) as error, ros_context(arguments) as context:
        node_class(context)
    return str(error.value)


class Stack:
    def __init__(self, context, folder):
        self.node = Node("probe", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._folder = folder
        self.processes = []

    def close(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            try:
                process.wait(DEADLINE)
            finally:
                process.kill()
                print(process.log.read_text())
        self.node.destroy_node()

    def python(self, *arguments):
        log = self._folder / f"process{len(self.processes)}.log"
        with log.open("w") as output:
            command = [sys.executable, *map(str, arguments)]
            process = subprocess.Popen(command, stdout=output, stderr=output, cwd=self._folder)
        process.log = log
        self.processes.append(process)
        return process

    def start(self, executable, *arguments, **parameters):
        settings = [
            word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")
        ]
        module = f"stl_predictor.ros.{executable}"
        return self.python("-m", module, "--ros-args", *settings, *arguments)

    def play(self, *arguments):
        return self.python("-m", "stl_predictor", "play", "--wait", DEADLINE, *arguments)

    def wait(self, condition):
        deadline = time.monotonic() + DEADLINE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            # Not after each message: a condition that also publishes would flood the nodes.
            self.spin_until(time.monotonic() + 0.02)
        return result

    def spin_until(self, moment):
        while (left := moment - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def status(self, process):
        self.wait(lambda: process.poll() is not None)
        return process.returncode

    def record(self, kind, topic, qos=DEPTH):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done)
        self.node.destroy_client(client)
        return future.result()

    def meet(self, name, *publishers):
        """Returns once a node and this one know each other's publishers and subscriptions.

        Discovery is ordered, so a node that answers a new client has seen all that came before.
        """
        self.wait(lambda: all(publisher.get_subscription_count() for publisher in publishers))
        client = self.node.create_client(ListParameters, f"{name}/list_parameters")
        self.wait(client.service_is_ready)

        def is_answered():
            # A node drops its reply if it has not yet discovered the client, so this asks again.
            asked.append(client.call_async(ListParameters.Request()))
            patience = time.monotonic() + 2
            self.wait(lambda: any(each.done() for each in asked) or time.monotonic() > patience)
            return any(each.done() for each in asked)

        asked = []
        self.wait(is_answered)
        self.node.destroy_client(client)


class Client:
    """Feeds a predictor node, and keeps what it publishes."""

    def __init__(self, stack, name="/stl_predictor", inputs=(POSE, VELOCITY), qos=DEPTH):
        self.stack, self.name = stack, name
        kinds = (PoseStamped, TwistStamped)
        self.publishers = [
            stack.node.create_publisher(kind, topic, qos)
            for kind, topic in zip(kinds, inputs, strict=False)
        ]
        self.predictions, self.reports = [], []
        for topic, kept in (
            (f"{name}/prediction", self.predictions),
            ("/diagnostics", self.reports),
        ):
            stack.node.create_subscription(
                DiagnosticArray, topic, lambda m, kept=kept: kept.extend(statuses([m])), DEPTH
            )

    def connect(self):
        self.stack.wait(lambda: self.stack.node.count_publishers(f"{self.name}/prediction"))
        self.stack.meet(self.name, *self.publishers)
        return self

    @property
    def steps(self):
        return [prediction for prediction in self.predictions if prediction.values["step"]]

    def rows(self, count, before=math.inf):
        """Waits for this many steps stamped `before`, and returns them as `predicted` does."""

        def rows():
            steps = [p for p in self.steps if p.stamp < before]
            return [
                (int(p.values["step"]), p.message, float(p.values["probability"])) for p in steps
            ]

        self.stack.wait(lambda: len(rows()) >= count)
        return rows()

    def feed(self, steps, vx=0.0, frame="base_link"):
        """Publishes the inputs of these steps, and returns the predictions for them."""
        before = len(self.steps)
        for step in steps:
            self.publishers[0].publish(pose(at(step), frame=frame))
            self.publishers[1].publish(velocity(at(step), vx))
        self.stack.wait(lambda: any(p.stamp == at(steps[-1]) for p in self.steps[before:]))
        return self.steps[before:]

    def hear(self, reason, meanwhile=lambda: None):
        """Waits until the latest prediction is no step and gives this reason."""

        def heard():
            meanwhile()
            latest = self.predictions[-1:]
            return [p for p in latest if not p.values["step"] and reason in p.values["reason"]]

        return self.stack.wait(heard)[0]

    def report(self, words):
        """Waits for a health report that has these words."""
        mine = lambda report: report.name == self.name and words in report.message  # noqa: E731
        return self.stack.wait(lambda: list(filter(mine, self.reports)))[-1]

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        service = f"{self.name}/set_parameters"
        return self.stack.call(SetParameters, service, parameters=parameters).results[0]
