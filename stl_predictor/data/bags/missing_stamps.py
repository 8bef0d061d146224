"""Recorded samples whose stamps are missing or 0, through the node's own Stamper."""

import sys
from collections.abc import Mapping

import numpy as np

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import (
    NO_STAMP,
    Samples,
    SamplesBuilder,
    in_order_of_arrival,
    typical_interval,
)
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing


def place_samples(
    tracks: Mapping[str, Samples], options: ReadOptions
) -> tuple[dict[str, Samples], list[str]]:
    """Returns each feed's samples in header time, and the warnings."""
    if all(track.stamped.all() for track in tracks.values()):
        return dict(tracks), []
    if all((track.stamps == NO_STAMP).all() for track in tracks.values()):
        return {feed: track._replace(stamps=track.received) for feed, track in tracks.items()}, []
    gap = Timing.of(_period(tracks, options), options.timeout, options.gap).gap
    if all(starts_a_simulation(track, gap) or track.stamped.all() for track in tracks.values()):
        return dict(tracks), []
    # The node must guess from the first few messages that a feed's stamps are unset.
    unset = [feed for feed, track in tracks.items() if not track.stamps.any()]
    mended = dict(tracks)
    for feed in unset:
        mended[feed] = tracks[feed]._replace(stamps=np.full_like(tracks[feed].stamps, NO_STAMP))
    placed = _through_stamper(mended, gap)
    warnings = [describe_zero_stamps(feed) for feed in unset]
    for feed, track in mended.items():
        if (lost := (track.stamps == 0).sum() - (placed[feed].stamps == 0).sum()) > 0:
            warnings.append(f"messages of {feed} stamped 0 were dropped: {lost}")
    return placed, warnings


def simulator_clock(bag: Bag) -> dict[str, Samples]:
    """`/clock` as a track, if the bag has it. A node with `use_sim_time` would go by it too."""
    topic = bag.find("/clock")
    if topic is None or topic.message_type != "rosgraph_msgs/msg/Clock":
        return {}
    ticks = SamplesBuilder(0)
    for _, received, message in bag.messages([topic.name]):
        ticks.add(message.clock.sec * SECOND + message.clock.nanosec, received, ())
    track = ticks.build()
    return {topic.name: track.select(track.stamped)} if track.stamped.any() else {}


def describe_zero_stamps(topic: str) -> str:
    return f"the stamps of {topic} are all 0, so its receive time is used"


def _period(tracks: Mapping[str, Samples], options: ReadOptions) -> int:
    intervals = (typical_interval(track.stamps[track.stamped]) for track in tracks.values())
    return options.period or max(filter(None, intervals), default=0)


def starts_a_simulation(track: Samples, gap: int) -> bool:
    stamps = track.stamps
    return bool(len(stamps) > 1 and stamps[0] == 0 and stamps[1] <= gap and track.stamped[1:].all())


def _through_stamper(tracks: Mapping[str, Samples], gap: int) -> dict[str, Samples]:
    stamper: Stamper[tuple[int, tuple[float, ...]]] = Stamper(tracks, gap, patience=sys.maxsize)
    placed = {feed: SamplesBuilder(track.values.shape[1]) for feed, track in tracks.items()}
    for feed, (stamp, received, values) in in_order_of_arrival(tracks):
        given = None if stamp == NO_STAMP else stamp
        for name, time, sample in stamper.place(feed, given, received, (received, values)):
            placed[name].add(time, *sample)
    return {feed: samples.build() for feed, samples in placed.items()}
