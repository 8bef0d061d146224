"""SUMO's drives, as bags or as datasets. Many vehicles of one run serve as ego."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path

from stl_predictor.data.dataset import Dataset
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import DataError
from stl_predictor.scenario.recording.recorder import record_messages
from stl_predictor.scenario.script import Seed, check_duration
from stl_predictor.scenario.sumo.ego_drives import EgoDrive, ego_drives
from stl_predictor.scenario.sumo.outputs import drive_dataset, ego_drive_messages
from stl_predictor.scenario.sumo.run import run_sumo
from stl_predictor.scenario.sumo.streets import Streets

DEFAULT_DURATION, LONGEST = 300.0, 3600.0
"""Seconds. All the traffic of a run is held in memory."""

DRIVES_A_RUN = 10
RUNS_IN_TURN = 5
"""Drives are dealt to this many runs in turn, so that even a few of them fill five folds."""


class SumoSimulator:
    def __init__(self, duration: float | None, network: Path | None, scratch: Path) -> None:
        """`scratch` is a folder for SUMO's files."""
        self._scratch = scratch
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

    def write_bags(self, out: Path, batch: Sequence[Seed], drafts: Path | None = None) -> None:
        for seed, drive in self._drives(batch):
            notes = {
                "world": "sumo",
                "sumo_version": metadata.version("eclipse-sumo"),
                "network": self._network.name if self._network else "generated",
                "seed": str(seed.collection),
                "episode": str(seed.drive),
                "group": _group(seed),
                "ego": str(drive.vehicle),
            }
            bag, messages = out / self.name(seed), ego_drive_messages(drive)
            record_messages(bag, messages, notes, drive.road_map, drafts)

    def datasets(self, options: ReadOptions, batch: Sequence[Seed]) -> dict[Seed, Dataset]:
        return {
            seed: drive_dataset(drive, self.name(seed), _group(seed), options)
            for seed, drive in self._drives(batch)
        }

    def _drives(self, batch: Sequence[Seed]) -> Iterator[tuple[Seed, EgoDrive]]:
        run_seed = _run_of(batch[0])
        run = run_sumo(run_seed, self._duration, self._network, self._scratch)
        drives = ego_drives(run, run_seed)
        for seed in batch:
            drive = next(drives, None)
            if drive is None:
                raise DataError(
                    f"{self._network or 'a generated town'}: too few vehicles have a lead in "
                    f"{self._duration:g} s; ask for a longer --duration or fewer --episodes"
                )
            yield seed, drive


def _run_of(seed: Seed) -> Seed:
    """The seed of the drive's run, which does not depend on how many drives there are."""
    round_of_runs = seed.drive // (RUNS_IN_TURN * DRIVES_A_RUN)
    return Seed(seed.collection, round_of_runs * RUNS_IN_TURN + seed.drive % RUNS_IN_TURN)


def _group(seed: Seed) -> str:
    return _run_of(seed).name("sumo_run")
