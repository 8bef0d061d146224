"""The kinematic world's drives, as bags or as datasets."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.data.dataset import Dataset, Episode, Overhead
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.scenario.drive import Drive, act_out
from stl_predictor.scenario.kinematic.road import CROSSWALK_DEPTH, Road, uphill_road
from stl_predictor.scenario.kinematic.route import long_drive
from stl_predictor.scenario.kinematic.world import KinematicWorld
from stl_predictor.scenario.recording.messages import (
    RELATIVE_CHANNELS,
    drive_messages,
    lead_from_ego,
)
from stl_predictor.scenario.recording.recorder import notes_on, record_messages
from stl_predictor.scenario.script import CROSSING_WIDTH, Script, Seed, check_duration, short_script
from stl_predictor.scenario.world import PERIOD, STEP
from stl_predictor.signals.scene.context import context_channels, lead_context
from stl_predictor.signals.scene.motion import VehiclePath, estimate_motion
from stl_predictor.signals.scene.road_map import RoadMap

LONGEST = 36_000.0
"""Seconds. A drive is held in memory until it is written."""

_CONTEXT_CHANNELS = context_channels(has_map=True, has_object_list=False)
_PEDESTRIAN_DEPTH = 0.5


class KinematicSimulator:
    def __init__(self, duration: float | None) -> None:
        if duration is not None:
            check_duration(duration, LONGEST)
        self._duration = duration

    def name(self, seed: Seed) -> str:
        return seed.name("short" if self._duration is None else "long")

    def batches(self, seeds: Sequence[Seed]) -> list[list[Seed]]:
        return [[seed] for seed in seeds]

    def write_bags(self, out: Path, batch: Sequence[Seed], drafts: Path | None = None) -> None:
        for seed in batch:
            script, road, drive = self._act_out(seed)
            notes, road_map = (
                notes_on(seed, script, world="kinematic"),
                road.map_of(script.crosswalks),
            )
            record_messages(out / self.name(seed), drive_messages(drive), notes, road_map, drafts)

    def datasets(self, options: ReadOptions, batch: Sequence[Seed]) -> dict[Seed, Dataset]:
        return {seed: self._dataset(seed, options) for seed in batch}

    def _act_out(self, seed: Seed) -> tuple[Script, Road, Drive]:
        if self._duration is None:
            script = short_script(seed, seed.crossing)
            road = uphill_road(seed.random("road"), script.crosswalks[0].place)
        else:
            script, road = long_drive(seed, self._duration)
        return script, road, act_out(script, KinematicWorld(script, road, seed))

    def _dataset(self, seed: Seed, options: ReadOptions) -> Dataset:
        script, road, drive = self._act_out(seed)
        road_map = road.map_of(script.crosswalks)
        if options.context:
            channels, values = _CONTEXT_CHANNELS, _context_values(drive, road_map)
        else:
            position, _, velocity = lead_from_ego(drive.ego, drive.lead)
            channels, values = RELATIVE_CHANNELS, np.array([*position, *velocity])
        episode = Episode(
            self.name(seed),
            values,
            label=1 if drive.crossing.any() else -1,
            start=int(drive.stamps[0]),
            truth=drive.crossing,
            time_to_crosswalk=drive.time_to_crosswalk.astype(np.float64),
        )
        if options.overhead:
            ego, lead = drive.ego.poses(), drive.lead.poses()
            pedestrians = _pedestrian_tracks(script, road, drive)
            episode = replace(episode, overhead=Overhead(ego, lead, pedestrians, road_map))
        return Dataset(channels, PERIOD, (episode,))


def _context_values(drive: Drive, road_map: RoadMap) -> Floats:
    (x, y, _), (_, _, yaw), (vx, vy, _) = drive.lead
    path = VehiclePath(drive.stamps, x + 1j * y, vx + 1j * vy, np.exp(1j * yaw))
    values = lead_context(estimate_motion(path), road_map)
    return np.array([values[channel.name] for channel in _CONTEXT_CHANNELS])


def _pedestrian_tracks(script: Script, road: Road, drive: Drive) -> Tracks:
    """For pictures: each crosses from the lead's kerb to the other while the truth is true."""
    walks = [(c.place, c.pedestrian.speed) for c in script.crosswalks if c.pedestrian]
    steps = np.flatnonzero(drive.crossing)
    steps_out = np.diff(steps, prepend=-2) > 1
    ids = np.cumsum(steps_out) - 1
    place, speed = np.reshape(walks, (-1, 2))[ids].T
    left = speed * STEP * (steps - steps[steps_out][ids]) - CROSSING_WIDTH / 2
    walk = road.trajectory(place + CROSSWALK_DEPTH / 2, np.zeros_like(speed), left, speed)
    tracks = walk.tracks(ids, drive.stamps[steps], np.full(len(steps), _PEDESTRIAN_DEPTH))
    return tracks._replace(facing=tracks.velocity / speed)
