"""SUMO's drives, as bags or as datasets. Many vehicles of one run serve as ego."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode
from stl_predictor.data.stepping import piece_names
from stl_predictor.errors import DataError
from stl_predictor.scenario.recording.messages import EGO_FRAME
from stl_predictor.scenario.recording.recorder import record_messages
from stl_predictor.scenario.script import Seed, check_duration
from stl_predictor.scenario.sumo.ego_drives import EgoDrive, ego_drives
from stl_predictor.scenario.sumo.run import PERIOD, Run, run_sumo
from stl_predictor.scenario.sumo.streets import Streets
from stl_predictor.scenario.sumo.topics import ego_drive_messages, relative_lead
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.scene.context import context_channels

DEFAULT_DURATION, LONGEST = 300.0, 3600.0
"""Seconds. All the traffic of a run is held in memory."""

DRIVES_A_RUN = 10
RUNS_IN_TURN = 5
"""Drives are dealt to this many runs in turn, so that even a few of them fill five folds."""


class SumoSimulator:
    def __init__(self, duration: float | None, network: Path | None) -> None:
        self._duration = DEFAULT_DURATION if duration is None else duration
        check_duration(self._duration, LONGEST)
        self._network = None if network is None else Path(network).absolute()
        if network is not None:
            Streets(Path(network))  # An unusable file is refused before anything is written.

    def name(self, seed: Seed) -> str:
        return seed.name("sumo")

    def batches(self, seeds: Sequence[Seed]) -> list[list[Seed]]:
        """The drives of each run."""
        by_run = defaultdict(list)
        for seed in seeds:
            by_run[_run_of(seed)].append(seed)
        return list(by_run.values())

    def write_bags(self, out: Path, batch: Sequence[Seed]) -> None:
        run = run_sumo(_run_of(batch[0]), self._duration, self._network)
        for seed, drive in self._drives(run, batch):
            notes = {
                "world": "sumo",
                "sumo_version": metadata.version("eclipse-sumo"),
                "network": self._network.name if self._network else "generated",
                "seed": str(seed.collection),
                "episode": str(seed.drive),
                "group": _group(seed),
                "ego": str(drive.vehicle),
            }
            messages = ego_drive_messages(drive)
            record_messages(out / self.name(seed), messages, notes, road_map=run.road_map)

    def datasets(self, context: bool, batch: Sequence[Seed]) -> dict[Seed, Dataset]:
        run = run_sumo(_run_of(batch[0]), self._duration, self._network)
        drives = self._drives(run, batch)
        return {seed: self._dataset(seed, drive, context) for seed, drive in drives}

    def _drives(self, run: Run, batch: Sequence[Seed]) -> Iterator[tuple[Seed, EgoDrive]]:
        drives = ego_drives(run, _run_of(batch[0]))
        for seed in batch:
            drive = next(drives, None)
            if drive is None:
                raise DataError(
                    f"{self._network or 'a generated town'}: too few vehicles have a lead in "
                    f"{self._duration:g} s; ask for a longer --duration or fewer --episodes"
                )
            yield seed, drive

    def _dataset(self, seed: Seed, drive: EgoDrive, context: bool) -> Dataset:
        if context:
            channels = context_channels(has_map=True, has_object_list=True)
            samples = np.array([drive.leads.context[channel.name] for channel in channels])
        else:
            channels = tuple(replace(channel, frame=EGO_FRAME) for channel in DEFAULT_CHANNELS)
            relative = relative_lead(drive)
            samples = np.array([*relative.position, *relative.velocity])
        held = np.searchsorted(drive.leads.steps, np.arange(len(drive.stamps)), side="right") - 1
        names = piece_names(self.name(seed), len(drive.spans))
        episodes = (
            Episode(
                name,
                samples[:, held[span]],
                label=1 if drive.crossing[span].any() else -1,
                group=_group(seed),
                start=int(drive.stamps[span.start]),
                truth=drive.crossing[span],
            )
            for name, span in zip(names, drive.spans, strict=True)
        )
        return Dataset(channels, PERIOD, tuple(episodes))


def _run_of(seed: Seed) -> Seed:
    """The seed of the drive's run, which does not depend on how many drives there are."""
    round_of_runs = seed.drive // (RUNS_IN_TURN * DRIVES_A_RUN)
    return Seed(seed.collection, round_of_runs * RUNS_IN_TURN + seed.drive % RUNS_IN_TURN)


def _group(seed: Seed) -> str:
    return _run_of(seed).name("sumo_run")
