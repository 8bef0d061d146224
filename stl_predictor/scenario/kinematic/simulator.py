"""The kinematic world's drives, as bags or as datasets."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode, Overhead
from stl_predictor.data.options import ReadOptions
from stl_predictor.scenario.drive import Drive, act_out
from stl_predictor.scenario.kinematic.pedestrians import pedestrian_tracks
from stl_predictor.scenario.kinematic.road import Road, uphill_road
from stl_predictor.scenario.kinematic.route import long_drive
from stl_predictor.scenario.kinematic.world import KinematicWorld
from stl_predictor.scenario.recording.messages import (
    EGO_FRAME,
    lead_from_ego,
    stamps_of,
)
from stl_predictor.scenario.recording.recorder import notes_on, record
from stl_predictor.scenario.script import Script, Seed, check_duration, short_script
from stl_predictor.scenario.world import PERIOD, Array
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.scene.context import context_channels, lead_context
from stl_predictor.signals.scene.motion import VehiclePath, estimate_motion
from stl_predictor.signals.scene.road_map import RoadMap

LONGEST = 36_000.0
"""Seconds. A drive is held in memory until it is written."""

_CONTEXT_CHANNELS = context_channels(has_map=True, has_object_list=False)


class _Outcome(NamedTuple):
    script: Script
    drive: Drive
    road: Road
    road_map: RoadMap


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
            script, drive, _, road_map = self._act_out(seed)
            notes = notes_on(seed, script, world="kinematic")
            record(out / self.name(seed), drive, notes, road_map=road_map, drafts=drafts)

    def datasets(self, options: ReadOptions, batch: Sequence[Seed]) -> dict[Seed, Dataset]:
        return {seed: self._dataset(seed, options) for seed in batch}

    def _act_out(self, seed: Seed) -> _Outcome:
        if self._duration is None:
            script = short_script(seed, seed.crossing)
            road = uphill_road(seed.random("road"), script.crosswalks[0].place)
        else:
            script, road = long_drive(seed, self._duration)
        drive = act_out(script, KinematicWorld(script, road, seed))
        return _Outcome(script, drive, road, road.map_of(script.crosswalks))

    def _dataset(self, seed: Seed, options: ReadOptions) -> Dataset:
        script, drive, road, road_map = self._act_out(seed)
        if options.context:
            channels = _CONTEXT_CHANNELS
            values = _context_values(drive, road_map)
        else:
            channels = tuple(replace(channel, frame=EGO_FRAME) for channel in DEFAULT_CHANNELS)
            relative = lead_from_ego(drive.trace)
            values = np.array([*relative.position, *relative.velocity])
        episode = Episode(
            self.name(seed),
            values,
            label=1 if drive.crossing.any() else -1,
            start=drive.trace.start,
            truth=drive.crossing,
            time_to_crosswalk=drive.time_to_crosswalk.astype(np.float64),
        )
        if options.overhead:
            ego, lead = drive.trace.ego.poses(), drive.trace.lead.poses()
            pedestrians = pedestrian_tracks(script, road, drive)
            episode = replace(episode, overhead=Overhead(ego, lead, pedestrians, road_map))
        return Dataset(channels, PERIOD, (episode,))


def _context_values(drive: Drive, road_map: RoadMap) -> Array:
    (x, y, _), (_, _, yaw), (vx, vy, _) = drive.trace.lead
    path = VehiclePath(stamps_of(drive), x + 1j * y, vx + 1j * vy, np.exp(1j * yaw))
    values = lead_context(estimate_motion(path), road_map)
    return np.array([values[channel.name] for channel in _CONTEXT_CHANNELS])
