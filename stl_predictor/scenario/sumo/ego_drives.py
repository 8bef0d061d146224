"""A run's traffic as single vehicles saw it: what each perceived, whom it followed, and why."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stl_predictor.arrays import Flags, Floats, Indices
from stl_predictor.data.traffic.following import Traffic
from stl_predictor.data.traffic.mended import mend_rows
from stl_predictor.data.traffic.tracks import Rows
from stl_predictor.scenario.recording.object_lists import ObjectTable
from stl_predictor.scenario.script import Seed
from stl_predictor.scenario.sumo.perception import locate, perceive
from stl_predictor.scenario.sumo.run import Run
from stl_predictor.scenario.sumo.truth import Truth
from stl_predictor.scenario.world import Trajectory
from stl_predictor.signals.scene.lead_rule import LeadRule
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.scene.road_users import Kind


class EgoDrive(NamedTuple):
    vehicle: int
    """Ego's id in the run."""
    stamps: Indices
    ego: Trajectory
    others: ObjectTable
    lead_steps: Rows
    """The steps at which ego saw a lead. `lead` and `context` have one sample for each."""
    lead: Trajectory
    context: dict[str, Floats]
    spans: list[slice]
    """The steps behind each lead in turn, including those at which a dropout hid it."""
    crossing: Flags
    """The truth about the lead of each step. False where there is none."""
    road_map: RoadMap


def ego_drives(run: Run, seed: Seed) -> Iterator[EgoDrive]:
    """A drive for each vehicle that ever has a lead. Those that stay for longest come first."""
    truth = Truth(run.traffic)
    recorded = run.traffic.select(slice(np.searchsorted(run.traffic.stamps, run.end, "right")))
    vehicles, steps = np.unique(recorded.ids[recorded.is_vehicle], return_counts=True)
    order = np.lexsort((seed.random("egos").random(len(vehicles)), -steps))
    for vehicle in vehicles[order].tolist():
        random = seed.random(f"sensors {vehicle}")
        ego = recorded.select(np.flatnonzero(recorded.ids == vehicle))
        others = perceive(recorded, ego, random)
        drive = _follow(ego._replace(trajectory=locate(ego, random)), others, run, truth)
        if drive is not None:
            yield drive


def _follow(ego: ObjectTable, others: ObjectTable, run: Run, truth: Truth) -> EgoDrive | None:
    """Chooses the leads from the noisy view, as the node and the reader would."""
    seen = others.select(others.is_vehicle)
    mended, _ = mend_rows(seen.tracks(), np.full_like(seen.ids, Kind.VEHICLE), seen.stamps)
    vehicles = mended.vehicles()
    seen, traffic = seen.select(vehicles.source), Traffic(vehicles)
    followings = list(traffic.followings(ego.tracks(), LeadRule()))
    if sum(len(following.lead) for following in followings) < 2:  # Too few to show a period.
        return None
    spans, crossing = [], np.zeros(len(ego.stamps), dtype=bool)
    for following in followings:
        first, last = following.ego[[0, -1]]
        spans.append(slice(first, last + 1))
        crossing[spans[-1]] = truth.at(seen.ids[following.lead[0]], ego.stamps[spans[-1]])
    rows = np.concatenate([following.lead for following in followings])
    steps = np.searchsorted(ego.stamps, seen.stamps[rows])
    context = traffic.context(rows, ego.tracks().facing[steps], run.road_map)
    vehicle, lead = int(ego.ids[0]), seen.trajectory.select(rows)
    return EgoDrive(
        vehicle,
        ego.stamps,
        ego.trajectory,
        others,
        steps,
        lead,
        context,
        spans,
        crossing,
        run.road_map,
    )
