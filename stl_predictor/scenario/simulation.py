"""Simulated drives, as bags or in memory."""

import functools
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from stl_predictor.data.dataset import Dataset
from stl_predictor.data.options import ReadOptions
from stl_predictor.errors import OptionError, missing_extra
from stl_predictor.parallel import fan_out
from stl_predictor.scenario.kinematic.simulator import KinematicSimulator
from stl_predictor.scenario.recording.recorder import hidden_folder, prepare_folder, refuse_existing
from stl_predictor.scenario.script import Seed, seeds_of

WORLDS = ("kinematic", "sumo")


class Simulator(Protocol):
    """Makes drives, a batch at a time. A batch is the work that one core does in one go."""

    def name(self, seed: Seed) -> str: ...

    def batches(self, seeds: Sequence[Seed]) -> list[list[Seed]]: ...

    def write_bags(self, out: Path, batch: Sequence[Seed], drafts: Path | None = None) -> None: ...

    def datasets(self, options: ReadOptions, batch: Sequence[Seed]) -> dict[Seed, Dataset]:
        """What reading each drive's bag would give, with the options `context` and `overhead`."""


def simulate(
    out: Path,
    episodes: int,
    seed: int,
    duration: float | None = None,
    jobs: int = 1,
    *,
    world: str = "kinematic",
    network: Path | None = None,
) -> list[Path]:
    """Writes one bag for each of `episodes` drives into the folder `out`, and returns their paths.

    `duration` is a drive's length in seconds. Without it, a drive of the world "kinematic" is one
    approach to a crosswalk, and one of the world "sumo" lasts five minutes. `network` is a SUMO
    network to use in place of generated towns. `jobs` is a number of cores, or -1 for all.
    """
    seeds, out = seeds_of(seed, episodes), Path(out)
    _check_jobs(jobs)
    with _simulator(world, duration, network) as simulator:
        prepare_folder(out)
        bags = [out / simulator.name(each) for each in seeds]
        for bag in bags:
            refuse_existing(bag)
        # An interrupt or a failure kills the workers, so this process removes what they leave.
        with hidden_folder(out) as drafts:
            write = functools.partial(simulator.write_bags, out.absolute(), drafts=Path(drafts))
            fan_out(write, simulator.batches(seeds), jobs, "Simulating", prefer="processes")
    return bags


def simulate_dataset(
    episodes: int,
    seed: int,
    duration: float | None = None,
    *,
    world: str = "kinematic",
    network: Path | None = None,
    context: bool = False,
    overhead: bool = False,
    jobs: int = 1,
) -> Dataset:
    """The dataset that reading the bags of `simulate` would give, with no bag written.

    With `context`, its channels are the context channels and not the relative ones. With
    `overhead`, each episode has what a report needs for its view from above.
    """
    seeds = seeds_of(seed, episodes)
    _check_jobs(jobs)
    options = ReadOptions(context=context, overhead=overhead)
    with _simulator(world, duration, network) as simulator:
        read = functools.partial(simulator.datasets, options)
        batches = fan_out(read, simulator.batches(seeds), jobs, "Simulating", prefer="processes")
    drives = {each: dataset for batch in batches for each, dataset in batch.items()}
    in_order = tuple(episode for each in seeds for episode in drives[each].episodes)
    return replace(drives[seeds[0]], episodes=in_order)


def _check_jobs(jobs: int) -> None:
    if jobs < 1 and jobs != -1:
        raise OptionError(f"--jobs must be at least 1, or -1 for every core, not {jobs}")


@contextmanager
def _simulator(world: str, duration: float | None, network: Path | None) -> Iterator[Simulator]:
    if world not in WORLDS:
        raise OptionError(f"--world must be {' or '.join(WORLDS)}, not {world!r}")
    if world == "kinematic":
        if network is not None:
            raise OptionError("--network needs --world sumo")
        yield KinematicSimulator(duration)
        return
    try:
        from stl_predictor.scenario.sumo.simulator import SumoSimulator
    except ImportError as cause:
        raise missing_extra(f"--world sumo ({cause})", "sumo") from cause
    with tempfile.TemporaryDirectory() as scratch:
        yield SumoSimulator(duration, network, Path(scratch))
