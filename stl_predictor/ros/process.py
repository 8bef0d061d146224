"""A node as a process: its start, its exit status, and a quiet end on a signal."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stl_predictor.errors import OptionError, StlPredictorError

AnyNode = TypeVar("AnyNode", bound=Node)

USER_ERROR = 2
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[rclpy.Context]:
    """A context that leaves signals to Python: rclpy's handlers end it under a running callback."""
    context = rclpy.Context()
    try:
        rclpy.init(
            args=list(arguments), context=context, signal_handler_options=SignalHandlerOptions.NO
        )
    except RuntimeError as cause:
        raise OptionError(f"ROS cannot start with these arguments: {cause}") from cause
    try:
        yield context
    finally:
        context.try_shutdown()


@contextmanager
def started(
    create: Callable[..., AnyNode], arguments: Sequence[str]
) -> Iterator[tuple[AnyNode, SingleThreadedExecutor]]:
    """The node is destroyed however the block ends, so that it can have a last word."""
    with ros_context(arguments) as context:
        node, executor = create(context=context), SingleThreadedExecutor(context=context)
        executor.add_node(node)
        try:
            yield node, executor
        finally:
            node.destroy_node()


def run_node(create: type[AnyNode], finish: Callable[[AnyNode], None] = lambda _: None) -> int:
    """Spins a node until a signal to stop, which it notices at its next timer."""
    stops: list[int] = []
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # For nohup.
            signal.signal(number, lambda received, _: stops.append(received))
    try:
        with started(create, sys.argv) as (node, executor):
            while not stops:
                executor.spin_once()
            finish(node)
    except StlPredictorError as error:
        print(f"error: {error}", file=sys.stderr)
        return USER_ERROR
    finally:
        # Ctrl-C under `ros2 launch` can arrive twice, and Python drops its handlers as it exits.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0
