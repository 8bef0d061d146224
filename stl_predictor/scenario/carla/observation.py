"""Records the traffic that a server already has. Every call here only reads."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import carla
import numpy as np

from stl_predictor.errors import StlPredictorError
from stl_predictor.parallel import track
from stl_predictor.scenario.carla.axes import ActorState, state_from
from stl_predictor.scenario.carla.blueprints import PEDESTRIAN, road_user_type
from stl_predictor.scenario.carla.listening import INTERVAL, frames_of
from stl_predictor.scenario.carla.server import Server
from stl_predictor.scenario.carla.town import town_of
from stl_predictor.scenario.carla.track_writer import TrackRow, TrackWriter
from stl_predictor.scenario.world import Array

logger = logging.getLogger(__name__)

STILL, FASTEST = 0.01, 70.0
"""In m/s. An actor that seems faster than the second was put somewhere else, and did not drive."""


def record_traffic(
    server: Server, out: Path, duration: float, check_interrupts: Callable[[], None]
) -> Path:
    writer = None
    try:
        world = server.world
        town, actors = town_of(world), _ActorReader(world)
        if not len(town.road_map.crosswalks):
            logger.warning("the OpenDRIVE of %s marks no crosswalk", town.name)
        writer = TrackWriter(out, town.road_map)
        with closing(writer), frames_of(world, server.timeout, check_interrupts) as frames:
            logger.info("Observing %s", town.name)
            count = math.ceil(duration / INTERVAL)
            for frame in track(_lasting(duration, frames), "Observing", count):
                writer.write(actors.rows(frame))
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
    if PEDESTRIAN not in actors.types_seen:
        logger.warning("%s had no walker, so every step will be labelled clear", town.name)
    return writer.path


def _lasting(
    duration: float, frames: Iterator[carla.WorldSnapshot]
) -> Iterator[carla.WorldSnapshot]:
    first = next(frames)
    end = first.timestamp.elapsed_seconds + duration - INTERVAL / 2
    for frame in itertools.chain([first], frames):
        yield frame
        if frame.timestamp.elapsed_seconds >= end:
            return


def _kept(writer: TrackWriter | None) -> str:
    if writer is None or writer.path is None:
        return "Nothing was recorded"
    return f"{writer.path} keeps the {writer.seconds:.1f} s that were recorded"


class _Description(NamedTuple):
    type: str
    length: float
    width: float


class _ActorReader:
    """Picks the vehicles and walkers out of each frame's actors."""

    def __init__(self, world: carla.World) -> None:
        self._world = world
        self._descriptions: dict[int, _Description | None] = {}
        """By actor id. None for a sensor, a sign, or an actor that left before it was asked for."""
        self._last_states: dict[int, ActorState] = {}
        self._last_time = -math.inf

    @property
    def types_seen(self) -> set[str]:
        return {each.type for each in self._descriptions.values() if each}

    def rows(self, frame: carla.WorldSnapshot) -> list[TrackRow]:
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
            rows.append(TrackRow(now, number, kind, x, y, z, yaw, vx, vy, length, width))
        self._last_states, self._last_time = states, now
        return rows

    def _describe(self, numbers: list[int]) -> None:
        self._descriptions.update(dict.fromkeys(numbers))
        for actor in self._world.get_actors(numbers):
            if kind := road_user_type(actor.type_id, actor.attributes):
                # 0.9.16 asks the server, which gives 0 for an actor that is dormant or gone.
                half = actor.bounding_box.extent
                self._descriptions[actor.id] = _Description(kind, 2 * half.x, 2 * half.y)


def _velocity(state: ActorState, last: ActorState | None, seconds: float) -> Array:
    """An actor that is moved without physics, as in the hybrid mode, reports no velocity."""
    if last is None or np.linalg.norm(state.velocity) > STILL:
        return state.velocity
    implied = (state.position - last.position) / seconds
    return implied if np.linalg.norm(implied) < FASTEST else state.velocity
