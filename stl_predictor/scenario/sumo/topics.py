"""A drive's topics: the inputs of `relative_state_node`, its outputs, and the truth.

With the outputs in the bag, it can be played to the predictor where the object list's message
package is not installed, and it is read without decoding the lists.
"""

from typing import Any

import numpy as np

from stl_predictor.scenario.recording.cdr import ByteRows, Messages
from stl_predictor.scenario.recording.messages import (
    EGO_FRAME,
    MAP_FRAME,
    odometry_messages,
    relative_messages,
    state_of,
    truth_messages,
)
from stl_predictor.scenario.recording.object_lists import object_lists
from stl_predictor.scenario.sumo.ego_drives import EgoDrive
from stl_predictor.scenario.world import Array, Trajectory
from stl_predictor.signals.channels import EGO_ODOMETRY_TOPIC
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, CONTEXT_TYPE
from stl_predictor.signals.scene.frames import State, relative_state
from stl_predictor.signals.scene.lead import NO_LEAD
from stl_predictor.signals.scene.place_names import CROSSWALK_PLACE, EGO_PLACE, LEAD_PLACE
from stl_predictor.signals.scene.segments import REACH


def ego_drive_messages(drive: EgoDrive) -> list[Messages]:
    return [
        odometry_messages(EGO_ODOMETRY_TOPIC, EGO_FRAME, drive.stamps, drive.ego),
        object_lists(drive.stamps, drive.others),
        *_lead_messages(drive),
        truth_messages(drive.stamps, drive.crossing),
    ]


def relative_lead(drive: EgoDrive) -> State:
    """The lead as ego sees it, at each of its samples."""
    ego = drive.ego.select(drive.leads.steps)
    return relative_state(state_of(ego), state_of(drive.leads.trajectory))


def _lead_messages(drive: EgoDrive) -> list[Messages]:
    """A step without a lead says so. At one where a dropout hides the lead, nothing is sent."""
    steps = drive.leads.steps
    is_sent = np.ones(len(drive.stamps), dtype=bool)
    for span in drive.spans:
        is_sent[span] = False
    is_sent[steps] = True
    stamps = drive.stamps[is_sent]

    def sent(samples: Any, without_lead: float) -> Array:
        values = np.full(len(is_sent), without_lead)
        values[steps] = samples
        return values[is_sent]

    fields = zip(relative_lead(drive), NO_LEAD, strict=True)
    relative = State._make(tuple(map(sent, field, absent)) for field, absent in fields)
    named = {name: sent(values, np.inf) for name, values in drive.leads.context.items()}
    named |= {name: sent(values, np.nan) for name, values in _places(drive).items()}
    context = ByteRows(len(stamps)).header(stamps, MAP_FRAME).add("u4", len(named))
    for name in named:
        context.text(name)
    context.add("u4", len(named)).add("f8", *named.values())
    context.add("u4", 0, 0)  # A JointState's velocities and efforts.
    return [
        *relative_messages(stamps, relative),
        Messages(CONTEXT_TOPIC, CONTEXT_TYPE, stamps, context.messages()),
    ]


def _places(drive: EgoDrive) -> dict[str, Array]:
    """Where things are in the world, for the predictor's markers and its hazard."""
    leads = drive.leads
    x, y, z, yaw = lead = _pose(leads.trajectory)
    distance = leads.context["crosswalk_distance"]
    distance = np.where(distance < REACH, distance, np.nan)
    crosswalk = [x + distance * np.cos(yaw), y + distance * np.sin(yaw), z]
    columns = [*_pose(drive.ego.select(leads.steps)), *lead, *crosswalk]
    return dict(zip((*EGO_PLACE, *LEAD_PLACE, *CROSSWALK_PLACE), columns, strict=True))


def _pose(trajectory: Trajectory) -> list[Array]:
    return [*trajectory.position, trajectory.attitude[2]]
