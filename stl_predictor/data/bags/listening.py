"""One pass over a bag, which stands in for the subscriptions of the two nodes."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.derived import derived_message
from stl_predictor.data.bags.following import Follower
from stl_predictor.data.bags.mixed_topics import OriginWatch, watches_for
from stl_predictor.data.bags.plan import Plan, describe
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import NO_STAMP, SamplesBuilder
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.signals.channels import Channel
from stl_predictor.signals.feeds import Feed, make_feeds
from stl_predictor.signals.scene.context import CONTEXT_TOPIC
from stl_predictor.signals.scene.lead import OFF_THE_MAP, PARTLY_OFF_THE_MAP

_SHARE_OF_CHANGES = 0.1

_Callback = Callable[[Any, int], None]
"""Takes a message and its receipt time."""


class Sampler:
    """Keeps one feed's samples, with their stamps as they were recorded."""

    def __init__(self, feed: Feed, watches: list[OriginWatch]) -> None:
        self.feed, self.watches = feed, watches
        self.samples = SamplesBuilder(len(feed.channels))
        self.frame: str | None = None

    def take(self, message: Any, received: int) -> None:
        if (sample := self.feed.read(message)) is None:
            return
        stamp, frame, values = sample
        self.samples.add(NO_STAMP if stamp is None else stamp, received, values)
        if self.frame is None:
            self.frame = frame
        for watch in self.watches:
            watch.note(message)


class Listener:
    def __init__(self, bag: Bag, plan: Plan, options: ReadOptions) -> None:
        self._bag = bag
        self._recorded: dict[str, list[_Callback]] = defaultdict(list)
        self._derived: dict[str, list[_Callback]] = defaultdict(list)
        self.samplers = [
            self._subscribe(f, f.topic in plan.derived) for f in make_feeds(plan.channels)
        ]
        self.follower: Follower | None = None
        self.scene = BagScene()
        self.sightings = SamplesBuilder(1)
        """The follower's samples, and whether each has a lead."""
        self.map_faults: Counter[str] = Counter()
        """How many samples with a lead had each reason to withhold the map's channels, or none."""
        self.off_map = SamplesBuilder(1)
        """The samples with a lead, and whether each withheld them."""
        self._world_watches: dict[str, list[OriginWatch]] = {}
        if plan.world:
            road_map = plan.road_map if plan.map_path else None
            context = CONTEXT_TOPIC in plan.derived
            self.follower = Follower(bag, plan.world, options, road_map, context, self.scene)
            for topic in self.follower.topics:
                self._recorded[topic].append(partial(self._follow, self.follower, topic))
                self._world_watches[topic] = watches_for(bag, topic, "header")

    def overhear(self, topic: str) -> Sampler | None:
        """Also keeps the `data` of a topic that the nodes do not hear, if the bag has it."""
        if not self._bag.find(topic):
            return None
        channel = describe(self._bag, Channel(topic, topic=topic, field="data"))
        return self._subscribe(Feed([channel]), derived=False)

    def listen(self) -> None:
        for topic, received, message in self._bag.messages(self._recorded):
            for callback in self._recorded[topic]:
                callback(message, received)

    @property
    def warnings(self) -> list[str]:
        warnings = []
        for sampler in self.samplers:
            if mixed := next((watch for watch in sampler.watches if watch.is_mixed), None):
                warnings.append(f"{mixed.warning}; {mixed.advice}")
        for topic, watches in self._world_watches.items():
            # The lead's odometry is about one vehicle after another, but not about two in turn.
            often = _SHARE_OF_CHANGES * self._bag.topics[topic].messages
            warnings += [w.warning for w in watches if w.is_mixed and w.changes > max(often, 2)]
        if self.map_faults[OFF_THE_MAP]:
            warnings.append(PARTLY_OFF_THE_MAP)
        return warnings + (self.follower.warnings if self.follower else [])

    def _subscribe(self, feed: Feed, derived: bool) -> Sampler:
        if derived:
            sampler = Sampler(feed, [])
            self._derived[feed.topic].append(sampler.take)
            return sampler
        topic = self._bag.require(feed.topic).name
        # Fields that go through the same entries have the same origins.
        fields = {c.field.rpartition("]")[0]: c.field for c in reversed(feed.channels)}
        sampler = Sampler(
            feed, [w for f in fields.values() for w in watches_for(self._bag, topic, f)]
        )
        self._recorded[topic].append(sampler.take)
        return sampler

    def _follow(self, follower: Follower, topic: str, message: Any, received: int) -> None:
        for watch in self._world_watches[topic]:
            watch.note(message)
        for sample in follower.take(topic, message, received):
            self.sightings.add(sample.stamp, received, (sample.lead is not None,))
            if sample.lead is not None:
                self.map_faults[sample.reason] += 1
                self.off_map.add(sample.stamp, received, (bool(sample.withheld),))
            for name, callbacks in self._derived.items():
                published = derived_message(name, sample)
                for callback in callbacks:
                    callback(published, received)
