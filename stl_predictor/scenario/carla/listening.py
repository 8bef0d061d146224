"""Listens to the frames of a world that somebody else runs."""

import math
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import carla

from stl_predictor.scenario.carla.server import tidy

INTERVAL = 0.1
"""Simulated seconds between the frames that are kept. A free server can make hundreds a second."""

POLL_SECONDS = 0.1


class LostWorldError(RuntimeError):
    """The frames have stopped, or are of another world."""


@contextmanager
def frames_of(
    world: carla.World, timeout: float, check_interrupts: Callable[[], None]
) -> Iterator[Iterator[carla.WorldSnapshot]]:
    """One frame in each INTERVAL, without end. The server is never ticked."""
    # `wait_for_tick` would miss the frames that come while the last is being written.
    arrivals: queue.SimpleQueue[carla.WorldSnapshot] = queue.SimpleQueue()
    subscription = world.on_tick(arrivals.put)
    try:
        yield _thinned(_arriving(arrivals, world.id, timeout, check_interrupts))
    finally:
        tidy("stop listening to the server", lambda: world.remove_on_tick(subscription))


def _arriving(
    arrivals: "queue.SimpleQueue[carla.WorldSnapshot]",
    world_id: int,
    timeout: float,
    check_interrupts: Callable[[], None],
) -> Iterator[carla.WorldSnapshot]:
    deadline = time.monotonic() + timeout
    while True:
        check_interrupts()
        try:
            frame = arrivals.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if time.monotonic() > deadline:
                raise LostWorldError(
                    f"no frame came for {timeout:g} s (--timeout). The server has gone, "
                    "or it is in synchronous mode and no client ticks it"
                ) from None
        else:
            if frame.id != world_id:
                raise LostWorldError("another client loaded a map")
            yield frame
            deadline = time.monotonic() + timeout


def _thinned(frames: Iterator[carla.WorldSnapshot]) -> Iterator[carla.WorldSnapshot]:
    first = next(frames)
    yield first
    next_slot = 1
    for frame in frames:
        elapsed = frame.timestamp.elapsed_seconds - first.timestamp.elapsed_seconds
        # Half a frame early will do: that picks the frame nearest to each slot's time.
        slot = math.floor((elapsed + min(frame.timestamp.delta_seconds, INTERVAL) / 2) / INTERVAL)
        if slot >= next_slot:
            yield frame
            next_slot = slot + 1
