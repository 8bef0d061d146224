"""Sorts crossings by what the lead did, which decides whether they leave any sign."""

from collections.abc import Mapping, Sequence

import numpy as np

from stl_predictor.arrays import Floats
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


def kinds_of(steps: CountedSteps, channels: Sequence[Channel]) -> list[str] | None:
    """Each crossing's kind, or None if the channels do not show it."""
    rows = {channel.name: row for row, channel in enumerate(channels)}
    if not {"lead_speed", "crosswalk_distance"} <= set(rows):
        return None
    values = steps.pick([episode.values.T for episode in steps.episodes])
    return [
        _kind({name: values[begin:end, row] for name, row in rows.items()})
        for begin, end in zip(steps.crossings.begins, steps.crossings.ends, strict=True)
    ]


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
