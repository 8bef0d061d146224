"""Simulated drives, as bags or in memory."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.errors import OptionError
from stl_predictor.parallel import fan_out, track
from stl_predictor.scenario.drive import Drive, act_out
from stl_predictor.scenario.kinematic.road import Road, uphill_road
from stl_predictor.scenario.kinematic.route import long_drive
from stl_predictor.scenario.kinematic.world import KinematicWorld
from stl_predictor.scenario.recording.messages import EGO_FRAME, lead_from_ego
from stl_predictor.scenario.recording.recorder import (
    notes_on,
    prepare_folder,
    record,
    refuse_existing,
)
from stl_predictor.scenario.script import Script, Seed, seeds_of, short_script
from stl_predictor.scenario.world import PERIOD
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.scene.road_map import RoadMap

SHORTEST, LONGEST = 1.0, 36_000.0
"""Seconds. A drive is held in memory until it is written."""


def simulate(
    out: Path, episodes: int, seed: int, duration: float | None = None, jobs: int = 1
) -> list[Path]:
    """Writes one bag a drive into the folder `out`, and returns their paths.

    With no `duration`, each drive is one approach to a crosswalk and half have a pedestrian.
    With one, each is that many seconds through a town. `jobs` is a number of cores, or -1 for all.
    """
    seeds, out = seeds_of(seed, episodes), Path(out)
    _check_duration(duration)
    if jobs < 1 and jobs != -1:
        raise OptionError(f"--jobs must be at least 1, or -1 for every core, not {jobs}")
    prepare_folder(out)
    for each in seeds:
        refuse_existing(out / _name(each, duration))
    write = functools.partial(_write_bag, out.absolute(), duration)
    fan_out(write, seeds, jobs, "Simulating", prefer="processes")
    return [out / _name(each, duration) for each in seeds]


def simulate_dataset(episodes: int, seed: int, duration: float | None = None) -> Dataset:
    """The dataset that reading the bags of `simulate` would give, with no file written."""
    seeds = seeds_of(seed, episodes)
    _check_duration(duration)
    return Dataset(
        tuple(replace(channel, frame=EGO_FRAME) for channel in DEFAULT_CHANNELS),
        PERIOD,
        tuple(_episode(each, duration) for each in track(seeds, "Simulating", episodes)),
    )


def _check_duration(duration: float | None) -> None:
    if duration is not None and not SHORTEST <= duration <= LONGEST:
        raise OptionError(
            f"--duration must be from {SHORTEST:g} to {LONGEST:g} seconds, not {duration:g}"
        )


def _name(seed: Seed, duration: float | None) -> str:
    return seed.name("short" if duration is None else "long")


def _plan(seed: Seed, duration: float | None) -> tuple[Script, Road]:
    if duration is not None:
        return long_drive(seed, duration)
    script = short_script(seed, seed.crossing)
    return script, uphill_road(seed.random("road"), script.crosswalks[0].place)


def _drive(seed: Seed, duration: float | None) -> tuple[Script, Drive, RoadMap]:
    script, road = _plan(seed, duration)
    return (
        script,
        act_out(script, KinematicWorld(script, road, seed)),
        road.map_of(script.crosswalks),
    )


def _write_bag(out: Path, duration: float | None, seed: Seed) -> None:
    script, drive, road_map = _drive(seed, duration)
    notes = notes_on(seed, script, world="kinematic")
    record(out / _name(seed, duration), drive, notes, road_map=road_map)


def _episode(seed: Seed, duration: float | None) -> Episode:
    _, drive, _ = _drive(seed, duration)
    relative = lead_from_ego(drive.trace)
    return Episode(
        _name(seed, duration),
        np.array([*relative.position, *relative.velocity]),
        label=1 if drive.crossing.any() else -1,
        start=drive.trace.start,
        truth=drive.crossing,
        time_to_crosswalk=drive.time_to_crosswalk.astype(np.float64),
    )
