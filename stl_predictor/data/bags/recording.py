"""Takes the samples of the wanted channels, and the ground truth, out of one bag."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stl_predictor.data.bags.bag import open_bag
from stl_predictor.data.bags.listening import Listener
from stl_predictor.data.bags.missing_stamps import (
    place_samples,
    simulator_clock,
    starts_a_simulation,
)
from stl_predictor.data.bags.plan import Plan, plan_reading
from stl_predictor.data.bags.timeline import densest, describe_skews
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import Samples, typical_interval
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.data.traffic.hindsight import LONGEST_DROPOUT
from stl_predictor.files import named_failures
from stl_predictor.signals.channels import TIME_TO_CROSSWALK_TOPIC, Channel, feeds_of
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, MAP_CHANNELS
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.stamps import SECOND
from stl_predictor.signals.steps import Timing


@dataclass(frozen=True)
class Recording:
    path: Path
    channels: tuple[Channel, ...]
    tracks: dict[str, Samples]
    """By feed, in header time."""
    truth: Samples | None
    time_to_crosswalk: Samples | None
    """These two have their stamps as they were recorded."""
    start: int
    end: int
    """The receipt times of the bag's first and last message."""
    interval: int | None
    """That of the slowest feed."""
    warnings: list[str]
    clock: Samples | None = None
    """The input that best shows how header time ran. None: the densest of the tracks."""
    group: str = ""
    """What the bag's metadata says that it shares with other bags."""
    hindsight: str = ""
    """Says that the truth comes from the pedestrians' tracks, or why it could not."""
    scene: BagScene | None = None
    road_map: RoadMap | None = None
    off_map: Samples | None = None
    """Whether the map could not say what lay ahead of the lead. None if it always could."""

    def narrowed(self, channels: Sequence[Channel]) -> "Recording":
        """Without the feeds that none of these channels needs."""
        names = {channel.name for channel in channels}
        kept = tuple(channel for channel in self.channels if channel.name in names)
        tracks = {feed: self.tracks[feed] for feed in feeds_of(kept)}
        off_map = self.off_map if any(c.name in names for c in MAP_CHANNELS) else None
        return replace(self, channels=kept, tracks=tracks, off_map=off_map)


def read_recording(path: Path, options: ReadOptions) -> Recording:
    with open_bag(path, options.definitions) as bag, named_failures(path):
        plan = plan_reading(bag, options)
        listener = Listener(bag, plan, options)
        truth = listener.overhear(options.label_topic)
        time_to_crosswalk = listener.overhear(TIME_TO_CROSSWALK_TOPIC)
        heard = listener.listen()
        clocks = _clocks(listener, plan, heard)
        simulated = {} if clocks or plan.derived else simulator_clock(bag)
        clocks |= simulated
        skews = describe_skews(clocks, Timing.of(0, options.timeout).timeout)
        warnings = [*bag.warnings, *plan.warnings, *listener.warnings, *skews]
        listener.check(heard, warnings)
    placed, stamp_warnings = place_samples(heard | simulated, options)
    tracks = {feed: placed[feed] for feed in heard}
    # The context channels mean the same in any frame.
    frames = {s.feed.name: s.frame for s in listener.samplers if s.feed.topic != CONTEXT_TOPIC}
    intervals = [typical_interval(track.stamps) for track in tracks.values()]
    recording = Recording(
        path=path,
        channels=tuple(replace(c, frame=frames.get(c.feed) or "") for c in plan.channels),
        tracks=tracks,
        truth=truth.samples.build() if truth else None,
        time_to_crosswalk=time_to_crosswalk.samples.build() if time_to_crosswalk else None,
        start=bag.start,
        end=bag.end,
        interval=max(filter(None, intervals), default=None),
        warnings=warnings + stamp_warnings,
        clock=densest(clocks.values()) if clocks else None,
        group=bag.group,
        road_map=plan.road_map,
        off_map=listener.off_map.build() if any(listener.map_faults) else None,
    )
    return _with_scene(recording, listener, plan, options.label_topic)


def _clocks(listener: Listener, plan: Plan, heard: dict[str, Samples]) -> dict[str, Samples]:
    """The stamped messages of each recorded topic that the steps come from."""
    inputs = {c.feed: heard[c.feed] for c in plan.channels if c.topic not in plan.derived}
    if listener.follower and plan.derived:
        inputs |= {topic: times.build() for topic, times in listener.follower.times.items()}
    return {
        name: track if starts_a_simulation(track, SECOND) else track.select(track.stamped)
        for name, track in inputs.items()
        if track.stamped.any()
    }


def _with_scene(recording: Recording, listener: Listener, plan: Plan, topic: str) -> Recording:
    """Adds what the world-frame states show: the view from above, and labels where none are."""
    if plan.world is None:
        return recording
    scene, sightings = listener.scene, listener.sightings.build()
    problem = scene.problem if sightings.values.any() else f"{plan.world.lead} shows no lead"
    # Steps that go by receipt time cannot be looked up among the stamped states.
    if problem is None and (plan.derived or recording.clock):
        recording = replace(recording, scene=scene)
    if not plan.hindsight:
        return recording
    if problem:
        return replace(recording, hindsight=f"has no {topic}, and hindsight fails: {problem}")
    truth = sightings._replace(values=sightings.values * scene.truth(sightings.stamps)[:, None])
    note = f"has no {topic}, so it is labelled by hindsight from {plan.world.objects}"
    if not scene.saw_pedestrians:
        note += ", which shows no pedestrian: all of it is clear"
    if listener.follower and plan.world.objects:
        lists = listener.follower.times[plan.world.objects].build()
        if _is_partly_unseen(recording, lists, sightings.select(sightings.values[:, 0] > 0)):
            note += "; part of the drive has no list or no lead there, and counts as clear"
    return replace(recording, truth=truth, hindsight=note)


def _is_partly_unseen(recording: Recording, *witnesses: Samples) -> bool:
    """Whether some of the input came with no sample of a witness near it."""
    track = densest(recording.tracks.values())
    received = track.received[np.isfinite(track.values).all(axis=1)]
    for witness in witnesses:
        times = np.sort(witness.received)
        first, end = (times.searchsorted(received + s) for s in (-LONGEST_DROPOUT, LONGEST_DROPOUT))
        if (first == end).any():
            return True
    return False
