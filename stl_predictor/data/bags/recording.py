"""Takes the samples of the wanted channels, and the ground truth, out of one bag."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stl_predictor.data.bags.bag import Bag, open_bag
from stl_predictor.data.bags.message_types import typestore_for, unit_of
from stl_predictor.data.bags.relative import (
    RELATIVE_TYPES,
    WorldTopics,
    relative_messages,
    world_topics,
)
from stl_predictor.data.bags.storage.formats import named_failures
from stl_predictor.data.bags.zero_stamps import Stamped, ZeroStamps
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import Samples, SamplesBuilder, typical_interval
from stl_predictor.data.stepping import describe_drops
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import (
    DEFAULT_CHANNELS,
    FIELD_PATH,
    TIME_TO_CROSSWALK_TOPIC,
    Channel,
    sample_reader,
    topics_of,
)
from stl_predictor.signals.scene.lead import LeadRule, LeadSample, LeadTracker
from stl_predictor.signals.stamps import HeaderClock

_BEFORE_ALL = -(2**62)


@dataclass(frozen=True)
class Recording:
    path: Path
    channels: tuple[Channel, ...]
    tracks: dict[str, Samples]
    truth: Samples | None
    time_to_crosswalk: Samples | None
    start: int
    end: int
    """The receipt times of the bag's first and last message."""
    interval: int | None
    """That of the slowest topic."""
    warnings: list[str]


def read_recording(path: Path, options: ReadOptions) -> Recording:
    channels = options.channels or DEFAULT_CHANNELS
    with open_bag(path, options.definitions) as bag, named_failures(path):
        world = world_topics(bag, topics_of(channels), options)
        channels = tuple(_describe(bag, channel, world) for channel in channels)
        aside = [
            _value_channel(bag, topic) for topic in (options.label_topic, TIME_TO_CROSSWALK_TOPIC)
        ]
        zeros = ZeroStamps(options)
        listener = _Listener(bag, channels, aside, world, options.lead_rule)
        listener.listen(zeros.watch(bag.messages(listener.topics), listener.inputs))
        if zeros.warnings:  # Rare, and only the whole topic can show it.
            listener = _Listener(bag, channels, aside, world, options.lead_rule)
            listener.listen(zeros.mend(bag.messages(listener.topics)), zeros.unstamped)
    tracks = {topic: builder.build() for topic, builder in listener.tracks.items()}
    drops = describe_drops(listener.tracker.dropped)
    if world and not all(len(tracks[t].stamps) for t in tracks.keys() & RELATIVE_TYPES.keys()):
        raise DataError("; ".join([f"{path}: no lead was found in {world.lead}", *drops]))
    truth, time_to_crosswalk = (listener.aside[c.topic].build() if c else None for c in aside)
    intervals = [typical_interval(track.stamps) for track in tracks.values()]
    return Recording(
        path,
        tuple(replace(c, frame=listener.frames.get(c.topic, "")) for c in channels),
        tracks,
        truth,
        time_to_crosswalk,
        bag.start,
        bag.end,
        max(filter(None, intervals), default=None),
        [*bag.warnings, *zeros.warnings, *drops],
    )


def _describe(bag: Bag, channel: Channel, world: WorldTopics | None) -> Channel:
    """Checks a channel against the bag, and fills in its type and unit."""
    if not channel.topic or not FIELD_PATH.fullmatch(channel.field):
        raise DataError(
            f"{bag.path}: the channel '{channel.name}' has no topic and field; "
            f"give them as --channel {channel.name}=TOPIC:FIELD"
        )
    if world and channel.topic in RELATIVE_TYPES:
        message_type = RELATIVE_TYPES[channel.topic]
        store = typestore_for(message_type, "", ())
    else:
        topic = bag.require(channel.topic)
        message_type, store = topic.message_type, bag.typestore(topic.name)
    try:
        unit = unit_of(store, message_type, channel.field)
    except LookupError as cause:
        raise DataError(f"{bag.path}: {channel.topic}: {cause.args[0]}") from cause
    return replace(channel, unit=channel.unit or unit, message_type=message_type)


def _value_channel(bag: Bag, topic: str) -> Channel | None:
    channel = Channel(topic, topic=topic, field="data")
    return _describe(bag, channel, None) if bag.find(topic) else None


_Callback = Callable[[Any, int | None, int], None]
"""Takes a message, its stamp and its receipt time."""


class _Listener:
    """Stands in for the subscriptions of the two nodes during one pass over a bag."""

    def __init__(
        self,
        bag: Bag,
        channels: Sequence[Channel],
        aside: Sequence[Channel | None],
        world: WorldTopics | None,
        rule: LeadRule,
    ) -> None:
        self.tracks: dict[str, SamplesBuilder] = {}
        self.aside: dict[str, SamplesBuilder] = {}
        self.frames: dict[str, str] = {}
        self.tracker = LeadTracker(rule)
        self.topics: dict[str, list[_Callback]] = defaultdict(list)
        self._bag, self._clock = bag, HeaderClock(expect_headers=False)
        self._relative: dict[str, _Callback] = {}
        for topic in topics_of(channels):
            callback = self._sampler(channels, topic)
            if world and topic in RELATIVE_TYPES:
                self._relative[topic] = callback
            else:
                self.topics[bag.require(topic).name].append(callback)
        if world:
            self.topics[world.ego].append(self._follower(self.tracker.push_ego))
            self.topics[world.lead].append(self._follower(self.tracker.push_others))
        self.inputs = set(self.topics)
        for channel in filter(None, aside):
            self.topics[bag.require(channel.topic).name].append(self._bystander(channel))

    def listen(self, messages: Iterable[Stamped], unstamped: Collection[str] = ()) -> None:
        stamped = (topic for topic in self.inputs if topic not in unstamped)
        self._clock = HeaderClock(expect_headers=any(map(self._bag.has_header, stamped)))
        for topic, received, message, stamp in messages:
            for callback in self.topics[topic]:
                callback(message, stamp, received)

    def _sampler(self, channels: Sequence[Channel], topic: str) -> _Callback:
        read = sample_reader(channels, topic)
        track = self.tracks[topic] = SamplesBuilder(sum(c.topic == topic for c in channels))

        def sample(message: Any, stamp: int | None, received: int) -> None:
            if (placed := self._clock.place(stamp, received)) is not None:
                track.add(placed, received, read(message))
                if topic not in self.frames:
                    self.frames[topic] = getattr(getattr(message, "header", None), "frame_id", "")

        return sample

    def _follower(self, push: Callable[[int, Any], list[LeadSample]]) -> _Callback:
        def follow(message: Any, stamp: int | None, received: int) -> None:
            placed = self._clock.place(stamp, received)
            for sample in [] if placed is None else push(placed, message):
                for topic, relative in relative_messages(sample):
                    if topic in self._relative:
                        self._relative[topic](relative, sample.stamp, received)

        return follow

    def _bystander(self, channel: Channel) -> _Callback:
        """Records a topic that the node does not hear, and that must not set its clock."""
        track = self.aside[channel.topic] = SamplesBuilder(1)

        def note(message: Any, stamp: int | None, received: int) -> None:
            placed = stamp or self._clock.place(None, received)
            track.add(_BEFORE_ALL if placed is None else placed, received, (float(message.data),))

        return note
