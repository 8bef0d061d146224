"""One pass over a bag, which stands in for the subscriptions of the two nodes."""

import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.derived import derived_message
from stl_predictor.data.bags.following import Follower
from stl_predictor.data.bags.mixed_topics import Origin, first_messages, names_in, origins_of
from stl_predictor.data.bags.plan import Plan, describe
from stl_predictor.data.batch import NoLeadError
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import NO_STAMP, Samples, SamplesBuilder
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import Channel, feeds_of
from stl_predictor.signals.feeds import Feed, make_feeds
from stl_predictor.signals.field_paths import parts_of
from stl_predictor.signals.scene.context import CONTEXT_TOPIC, MAP_CHANNELS, OBJECT_LIST_CHANNELS
from stl_predictor.signals.scene.lead import (
    OFF_THE_MAP,
    PARTLY_OFF_THE_MAP,
    LeadTracker,
)
from stl_predictor.wording import listed

_SHARE_OF_CHANGES = 0.1

_Callback = Callable[[Any, int], None]
"""Takes a message and its receipt time."""


class Sampler:
    """Keeps one feed's samples, with their stamps as they were recorded."""

    def __init__(self, feed: Feed, origins: list[Origin]) -> None:
        self.feed, self.origins = feed, origins
        self.samples = SamplesBuilder(len(feed.channels))
        self.frame: str | None = None

    def take(self, message: Any, received: int) -> None:
        if (sample := self.feed.read(message)) is None:
            return
        stamp, frame, values = sample
        self.samples.add(NO_STAMP if stamp is None else stamp, received, values)
        if self.frame is None:
            self.frame = frame
        for origin in self.origins:
            origin.note(message)


class Listener:
    def __init__(self, bag: Bag, plan: Plan, options: ReadOptions) -> None:
        self._bag, self._plan = bag, plan
        self._recorded: dict[str, list[_Callback]] = defaultdict(list)
        self._derived: dict[str, list[_Callback]] = defaultdict(list)
        self.samplers = [self._subscribe(feed) for feed in make_feeds(plan.channels)]
        self.follower: Follower | None = None
        self.scene = BagScene()
        self.sightings = SamplesBuilder(1)
        """The follower's samples, and whether each has a lead."""
        self.map_faults: set[str] = set()
        """The reasons to withhold the map's channels that samples with a lead had, or none."""
        self.off_map = SamplesBuilder(1)
        """The samples with a lead, and whether each withheld them."""
        self._world_origins: dict[str, list[Origin]] = {}
        if plan.world:
            road_map = plan.road_map if plan.map_path else None
            context = CONTEXT_TOPIC in plan.derived
            # A recorder may have written one topic long after the other.
            tracker = LeadTracker(
                options.lead_rule, road_map=road_map, context=context, patience=sys.maxsize
            )
            self.follower = Follower(bag, plan.world, tracker, self.scene)
            for topic in self.follower.topics:
                self._recorded[topic].append(partial(self._follow, self.follower, topic))
                self._world_origins[topic] = origins_of(bag, topic, "header")

    def overhear(self, topic: str) -> Sampler | None:
        """Also keeps the `data` of a topic that the nodes do not hear, if the bag has it."""
        if not self._bag.find(topic):
            return None
        channel = describe(self._bag, Channel(topic, topic=topic, field="data"))
        return self._subscribe(Feed([channel]))

    def listen(self) -> dict[str, Samples]:
        """Reads the bag, and returns each feed's samples."""
        for topic, received, message in self._bag.messages(self._recorded):
            for callback in self._recorded[topic]:
                callback(message, received)
        return {sampler.feed.name: sampler.samples.build() for sampler in self.samplers}

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for sampler in self.samplers:
            if mixed := next((origin for origin in sampler.origins if origin.is_mixed), None):
                warnings.append(f"{mixed.warning}; {mixed.advice}")
        for topic, origins in self._world_origins.items():
            # The lead's odometry is about one vehicle after another, but not about two in turn.
            often = _SHARE_OF_CHANGES * self._bag.topics[topic].messages
            warnings += [o.warning for o in origins if o.is_mixed and o.changes > max(often, 2)]
        if OFF_THE_MAP in self.map_faults:
            warnings.append(PARTLY_OFF_THE_MAP)
        return warnings + (self.follower.warnings if self.follower else [])

    def check(self, heard: dict[str, Samples], warnings: list[str]) -> None:
        """Raises an error that says why, if a channel has no samples."""
        path, plan = self._bag.path, self._plan
        problem = self.follower and self.follower.tracker.map_problem
        if problem and self.map_faults <= {OFF_THE_MAP}:
            raise DataError(f"{path}: {plan.map_path}: {problem}")
        feeds = [sampler.feed for sampler in self.samplers]
        has_values = {feed: (heard[feed.name].values != np.inf).any() for feed in feeds}
        for feed in feeds:
            if any(has_values[other] for other in feeds if other.topic == feed.topic):
                continue
            if plan.world and feed.topic in plan.derived:
                lack = f"{path}: no lead was found in {plan.world.lead}"
                raise NoLeadError("; ".join([lack, *warnings]))
            if len(heard[feed.name].stamps):
                raise NoLeadError(f"{path}: {feed.topic} is always +inf, so it never shows a lead")
        for feed in feeds:
            if not has_values[feed]:
                raise DataError(f"{path}: {_why_no_samples(self._bag, feed, plan)}")

    def _subscribe(self, feed: Feed) -> Sampler:
        if feed.topic in self._plan.derived:
            sampler = Sampler(feed, [])
            self._derived[feed.topic].append(sampler.take)
            return sampler
        topic = self._bag.require(feed.topic).name
        # Fields that go through the same entries have the same origins.
        fields = {c.field.rpartition("]")[0]: c.field for c in reversed(feed.channels)}
        origins = [each for f in fields.values() for each in origins_of(self._bag, topic, f)]
        sampler = Sampler(feed, origins)
        self._recorded[topic].append(sampler.take)
        return sampler

    def _follow(self, follower: Follower, topic: str, message: Any, received: int) -> None:
        for origin in self._world_origins[topic]:
            origin.note(message)
        for sample in follower.take(topic, message, received):
            self.sightings.add(sample.stamp, received, (sample.lead is not None,))
            if sample.lead is not None:
                self.map_faults.add(sample.reason)
                self.off_map.add(sample.stamp, received, (bool(sample.withheld),))
            for name, callbacks in self._derived.items():
                published = derived_message(name, sample)
                for callback in callbacks:
                    callback(published, received)


def _why_no_samples(bag: Bag, feed: Feed, plan: Plan) -> str:
    channel = feed.channels[0]
    lack = f"no message of {feed.topic} has {channel.field}"
    if feed.name in feeds_of(MAP_CHANNELS):
        return f"{lack}; the channel '{channel.name}' needs a map, and the node ran without one"
    if feed.name in feeds_of(OBJECT_LIST_CHANNELS):
        return f"{lack}; the channel '{channel.name}' needs an object list, and the node had none"
    if feed.topic in plan.derived:
        return lack
    messages = first_messages(bag, bag.require(feed.topic).name)
    return lack + "".join(
        f"; its {key} are: {listed(names_in(messages, channel.field, index, key))}"
        for index, part in enumerate(parts_of(channel.field))
        for key, _ in part.conditions
    )
