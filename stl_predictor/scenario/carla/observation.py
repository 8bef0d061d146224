"""Records the traffic that a server already has. Every call here only reads."""

import itertools
import logging
import math
import queue
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

import carla
import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.errors import StlPredictorError
from stl_predictor.interrupts import interrupts_deferred
from stl_predictor.parallel import track
from stl_predictor.scenario.carla.axes import state_from
from stl_predictor.scenario.carla.blueprints import PEDESTRIAN, road_user_type
from stl_predictor.scenario.carla.server import Server, tidy
from stl_predictor.scenario.carla.town import town_of
from stl_predictor.scenario.carla.track_writer import TrackRow, TrackWriter
from stl_predictor.scenario.world import Trajectory

logger = logging.getLogger(__name__)

INTERVAL = 0.1
"""Simulated seconds between the frames that are kept. A free server can make hundreds a second."""

POLL_SECONDS = 0.1
"""How soon Ctrl-C is noticed while no frame comes."""

STILL, FASTEST = 0.01, 70.0
"""In m/s. An actor that seems faster than the second was put somewhere else, and did not drive."""


def record_traffic(server: Server, out: Path, duration: float) -> Path:
    writer = None
    try:
        world = server.world
        town, actors = town_of(world), _ActorReader(world)
        if not len(town.road_map.crosswalks):
            logger.warning("the OpenDRIVE of %s marks no crosswalk", town.name)
        writer = TrackWriter(out, town.road_map)
        logger.info("Observing %s", town.name)
        with (
            interrupts_deferred() as check,
            closing(writer),
            closing(_frames(world, server.timeout, check)) as frames,
        ):
            count = math.ceil(duration / INTERVAL)
            for frame in track(_thinned(frames, duration), "Observing", count):
                writer.write(frame.timestamp.elapsed_seconds, actors.rows(frame))
    except RuntimeError as cause:
        raise StlPredictorError(f"the observation ended early: {cause}. {_kept(writer)}") from cause
    except KeyboardInterrupt:
        logger.info("%s", _kept(writer))
        raise
    if writer.path is None:
        raise StlPredictorError(
            f"{town.name} had no vehicle or walker. Fill it with traffic first, "
            "as CARLA's PythonAPI/examples/generate_traffic.py does"
        )
    if not actors.has_seen_a_walker:
        logger.warning("%s had no walker, so every step will be labelled clear", town.name)
    return writer.path


def _frames(
    world: carla.World, timeout: float, check_interrupts: Callable[[], None]
) -> Generator[carla.WorldSnapshot, None, None]:
    """Every frame of a world that somebody else ticks."""
    # `wait_for_tick` would miss the frames that come while the last is being written.
    arrivals: queue.SimpleQueue[carla.WorldSnapshot] = queue.SimpleQueue()
    world_id, subscription = world.id, world.on_tick(arrivals.put)
    deadline = time.monotonic() + timeout
    try:
        while time.monotonic() <= deadline or not arrivals.empty():
            check_interrupts()
            with suppress(queue.Empty):
                frame = arrivals.get(timeout=POLL_SECONDS)
                if frame.id != world_id:
                    raise RuntimeError("another client loaded a map")
                yield frame
                deadline = time.monotonic() + timeout
    finally:
        tidy("stop listening to the server", lambda: world.remove_on_tick(subscription))
    raise RuntimeError(
        f"no frame came for {timeout:g} s (--timeout). The server has gone, "
        "or it is in synchronous mode and no client ticks it"
    )


def _thinned(
    frames: Iterator[carla.WorldSnapshot], duration: float
) -> Iterator[carla.WorldSnapshot]:
    """One frame in each INTERVAL of the duration."""
    first, next_slot = next(frames), 0
    for frame in itertools.chain([first], frames):
        elapsed = frame.timestamp.elapsed_seconds - first.timestamp.elapsed_seconds
        # Half a frame early will do: that picks the frame nearest to each slot's time.
        slot = math.floor((elapsed + min(frame.timestamp.delta_seconds, INTERVAL) / 2) / INTERVAL)
        if slot >= next_slot:
            yield frame
            if elapsed >= duration - INTERVAL / 2:
                return
            next_slot = slot + 1


def _kept(writer: TrackWriter | None) -> str:
    if writer is None or writer.path is None:
        return "Nothing was recorded"
    return f"{writer.path} keeps the {writer.seconds:.1f} s that were recorded"


class _ActorReader:
    """Picks the vehicles and walkers out of each frame's actors."""

    def __init__(self, world: carla.World) -> None:
        self._world = world
        self._descriptions: dict[int, tuple[str, float, float] | None] = {}
        """Type, length and width by id. None for a sensor, a sign, or an actor that has left."""
        self._last_states: dict[int, Trajectory] = {}
        self._last_time = -math.inf
        self.has_seen_a_walker = False

    def rows(self, frame: carla.WorldSnapshot) -> Sequence[TrackRow]:
        actors = {actor.id: actor for actor in frame}
        self._describe([number for number in actors if number not in self._descriptions])
        now, states, rows = frame.timestamp.elapsed_seconds, {}, []
        for number in sorted(actors):
            if (description := self._descriptions[number]) is None:
                continue
            state = states[number] = state_from(actors[number])
            velocity = _velocity(state, self._last_states.get(number), now - self._last_time)
            (x, y, z), (vx, vy, _), yaw = state.position, velocity, state.attitude[2]
            kind, length, width = description
            rows.append((number, kind, x, y, z, yaw, vx, vy, length, width))
        self._last_states, self._last_time = states, now
        return rows

    def _describe(self, numbers: list[int]) -> None:
        self._descriptions.update(dict.fromkeys(numbers))
        for actor in self._world.get_actors(numbers):
            if kind := road_user_type(actor.type_id, actor.attributes):
                # 0.9.16 asks the server, which gives 0 for an actor that is dormant or gone.
                half = actor.bounding_box.extent
                self._descriptions[actor.id] = kind, 2 * half.x, 2 * half.y
                self.has_seen_a_walker |= kind == PEDESTRIAN


def _velocity(state: Trajectory, last: Trajectory | None, seconds: float) -> Floats:
    """An actor that is moved without physics, as in the hybrid mode, reports no velocity."""
    if last is None or np.linalg.norm(state.velocity) > STILL:
        return state.velocity
    implied = (state.position - last.position) / seconds
    return implied if np.linalg.norm(implied) < FASTEST else state.velocity
