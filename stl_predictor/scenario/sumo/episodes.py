"""A drive as the episodes that reading its bag would give: one for each lead."""

from dataclasses import replace

import numpy as np

from stl_predictor.data.dataset import Dataset, Episode, Overhead
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.stepping import piece_names
from stl_predictor.data.traffic.pedestrians import pedestrians_during
from stl_predictor.data.traffic.tracks import Rows
from stl_predictor.scenario.recording.messages import EGO_FRAME
from stl_predictor.scenario.sumo.ego_drives import EgoDrive
from stl_predictor.scenario.sumo.run import PERIOD
from stl_predictor.scenario.sumo.topics import relative_lead
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.scene.context import context_channels


def drive_dataset(drive: EgoDrive, name: str, group: str, options: ReadOptions) -> Dataset:
    if options.context:
        channels = context_channels(has_map=True, has_object_list=True)
        samples = np.array([drive.leads.context[channel.name] for channel in channels])
    else:
        channels = tuple(replace(channel, frame=EGO_FRAME) for channel in DEFAULT_CHANNELS)
        relative = relative_lead(drive)
        samples = np.array([*relative.position, *relative.velocity])
    # During a dropout, a step holds the last sample.
    held = np.searchsorted(drive.leads.steps, np.arange(len(drive.stamps)), side="right") - 1
    episodes = (
        Episode(
            piece_name,
            samples[:, held[span]],
            label=1 if drive.crossing[span].any() else -1,
            group=group,
            start=int(drive.stamps[span.start]),
            truth=drive.crossing[span],
            overhead=_overhead(drive, held[span]) if options.overhead else None,
        )
        for piece_name, span in zip(piece_names(name, len(drive.spans)), drive.spans, strict=True)
    )
    return Dataset(channels, PERIOD, tuple(episodes))


def _overhead(drive: EgoDrive, samples: Rows) -> Overhead:
    steps = drive.leads.steps[samples]
    pedestrians = drive.others.select(~drive.others.is_vehicle).tracks()
    return Overhead(
        drive.ego.select(steps).poses(),
        drive.leads.trajectory.select(samples).poses(),
        pedestrians_during(pedestrians, drive.stamps[steps]),
        drive.road_map,
    )
