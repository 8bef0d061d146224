"""A drive as the messages of its bag, or as the episodes that reading that bag would give."""

from typing import Any

import numpy as np

from stl_predictor.arrays import Floats, latest_at
from stl_predictor.data.dataset import Dataset, Episode, Overhead
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.stepping import named_pieces
from stl_predictor.data.traffic.tracks import Rows
from stl_predictor.scenario.recording import messages
from stl_predictor.scenario.recording.cdr import ByteRows, Messages
from stl_predictor.scenario.recording.object_lists import object_lists
from stl_predictor.scenario.sumo.ego_drives import EgoDrive
from stl_predictor.scenario.sumo.run import PERIOD
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC
from stl_predictor.signals.scene.context import (
    CONTEXT_TOPIC,
    CONTEXT_TYPE,
    CROSSWALK_PLACE,
    EGO_PLACE,
    LEAD_PLACE,
    context_channels,
)
from stl_predictor.signals.scene.frames import State
from stl_predictor.signals.scene.lead import NO_LEAD
from stl_predictor.signals.scene.segments import REACH


def ego_drive_messages(drive: EgoDrive) -> list[Messages]:
    """The inputs of `relative_state_node`, its outputs, and the truth.

    With the outputs in the bag, it can be played to the predictor where the object list's message
    package is not installed, and it is read without decoding the lists.
    """
    return [
        messages.odometry_messages(EGO_ODOMETRY_TOPIC, messages.EGO_FRAME, drive.stamps, drive.ego),
        object_lists(drive.stamps, drive.others),
        *_lead_messages(drive),
        messages.truth_messages(drive.stamps, drive.crossing),
    ]


def _relative_lead(drive: EgoDrive) -> State:
    """The lead as ego sees it, at each of its samples."""
    return messages.lead_from_ego(drive.ego.select(drive.lead_steps), drive.lead)


def _lead_messages(drive: EgoDrive) -> list[Messages]:
    """A step without a lead says so. At one where a dropout hides the lead, nothing is sent."""
    steps = drive.lead_steps
    is_sent = np.ones(len(drive.stamps), dtype=bool)
    for span in drive.spans:
        is_sent[span] = False
    is_sent[steps] = True
    stamps = drive.stamps[is_sent]

    def sent(samples: Any, without_lead: float) -> Floats:
        values = np.full(len(is_sent), without_lead)
        values[steps] = samples
        return values[is_sent]

    fields = zip(_relative_lead(drive), NO_LEAD, strict=True)
    relative = State._make(tuple(map(sent, field, absent)) for field, absent in fields)
    named = {name: sent(values, np.inf) for name, values in drive.context.items()}
    named |= {name: sent(values, np.nan) for name, values in _places(drive).items()}
    context = ByteRows(len(stamps)).header(stamps, messages.MAP_FRAME).add("u4", len(named))
    for name in named:
        context.text(name)
    context.add("u4", len(named)).add("f8", *named.values())
    context.add("u4", 0, 0)  # A JointState's velocities and efforts.
    return [
        *messages.relative_messages(stamps, relative),
        Messages(CONTEXT_TOPIC, CONTEXT_TYPE, stamps, context.messages()),
    ]


def _places(drive: EgoDrive) -> dict[str, Floats]:
    """Where things are in the world, for the predictor's markers and its hazard."""
    x, y, z, yaw = lead = _pose(drive.lead)
    distance = drive.context["crosswalk_distance"]
    distance = np.where(distance < REACH, distance, np.nan)
    crosswalk = [x + distance * np.cos(yaw), y + distance * np.sin(yaw), z]
    columns = [*_pose(drive.ego.select(drive.lead_steps)), *lead, *crosswalk]
    return dict(zip((*EGO_PLACE, *LEAD_PLACE, *CROSSWALK_PLACE), columns, strict=True))


def _pose(trajectory: Trajectory) -> list[Floats]:
    return [*trajectory.position, trajectory.attitude[2]]


def drive_dataset(drive: EgoDrive, name: str, group: str, options: ReadOptions) -> Dataset:
    """One episode for each lead."""
    if options.context:
        channels = context_channels(has_map=True, has_object_list=True)
        samples = np.array([drive.context[channel.name] for channel in channels])
    else:
        position, _, velocity = _relative_lead(drive)
        channels, samples = messages.RELATIVE_CHANNELS, np.array([*position, *velocity])
    # During a dropout, a step holds the last sample.
    held = latest_at(drive.lead_steps, np.arange(len(drive.stamps)))
    episodes = [
        Episode(
            name,
            samples[:, held[span]],
            label=1 if drive.crossing[span].any() else -1,
            start=int(drive.stamps[span.start]),
            truth=drive.crossing[span],
            overhead=_overhead(drive, held[span]) if options.overhead else None,
        )
        for span in drive.spans
    ]
    return Dataset(channels, PERIOD, tuple(named_pieces(episodes, name, group)))


def _overhead(drive: EgoDrive, samples: Rows) -> Overhead:
    steps = drive.lead_steps[samples]
    pedestrians = drive.others.select(~drive.others.is_vehicle).tracks()
    return Overhead(
        drive.ego.select(steps).poses(),
        drive.lead.select(samples).poses(),
        pedestrians.during(drive.stamps[steps]),
        drive.road_map,
    )
