"""Sorts crossings by what the lead did, which decides whether they leave any sign."""

from collections.abc import Mapping, Sequence

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.signals import Channel

KINDS = {
    "stops_for_it": "stops for it",
    "already_waiting": "is already waiting",
    "in_a_queue": "stops in a queue",
    "no_crosswalk": "stops with no crosswalk near",
    "drives_on": "drives on",
}
"""What the lead does in each."""
STOPPED = 1.5
"""In m/s."""
NEAR_CROSSWALK = 30.0
"""In metres."""


def scores_by_kind(
    steps: CountedSteps, channels: Sequence[Channel], in_time: Flags
) -> dict[str, dict[str, float | None]]:
    """Of the crossings whose beginning is known. Empty if the channels do not show the kinds."""
    names = [channel.name for channel in channels]
    if not {"lead_speed", "crosswalk_distance"} <= set(names):
        return {}
    values = steps.pick([episode.values.T for episode in steps.episodes])
    found: dict[str, list[bool]] = {kind: [] for kind in KINDS}
    for begin, end, _, is_timed, is_in_time in zip(*steps.crossings, in_time, strict=True):
        if is_timed:
            found[_kind(dict(zip(names, values[begin:end].T, strict=True)))].append(is_in_time)
    return {
        kind: {"crossings": len(hits), "in_time": float(np.mean(hits)) if hits else None}
        for kind, hits in found.items()
    }


def _kind(during: Mapping[str, Floats]) -> str:
    stops = np.flatnonzero(during["lead_speed"] < STOPPED)
    if not len(stops):
        return "drives_on"
    crosswalk = during["crosswalk_distance"][stops[0]]
    if crosswalk > NEAR_CROSSWALK:
        return "no_crosswalk"
    if "lead_headway" in during and during["lead_headway"][stops[0]] < crosswalk:
        return "in_a_queue"
    return "stops_for_it" if stops[0] else "already_waiting"
