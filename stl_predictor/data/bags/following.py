"""Follows the lead in a bag's world-frame states, as `relative_state_node` would."""

import sys
from typing import Any

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.missing_stamps import describe_zero_stamps
from stl_predictor.data.bags.world_topics import WorldTopics
from stl_predictor.data.samples import NO_STAMP, SamplesBuilder
from stl_predictor.data.stepping import describe_drops
from stl_predictor.data.traffic.bag_scene import BagScene
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT, LeadSample, LeadTracker
from stl_predictor.signals.stamper import Stamper
from stl_predictor.signals.stamps import header_stamp

_GAP = 2 * DEFAULT_TIMEOUT
_USUAL_SHARE_WITHOUT_EGO = 0.02
"""A recorder often hears of the other road users a moment before it hears of ego."""


class Follower:
    def __init__(
        self, bag: Bag, world: WorldTopics, tracker: LeadTracker, scene: BagScene | None = None
    ) -> None:
        self.tracker, self._scene = tracker, scene
        self.topics = list(dict.fromkeys(filter(None, world)))
        self.times = {topic: SamplesBuilder(0) for topic in self.topics}
        self._world, self._lead_messages = world, bag.topics[world.lead].messages
        self._unstamped = [topic for topic in self.topics if _never_stamped(bag, topic)]
        self._stamper: Stamper[Any] = Stamper(self.topics, _GAP, patience=sys.maxsize)

    def take(self, topic: str, message: Any, received: int) -> list[LeadSample]:
        """Takes a message of one of `topics`, and returns the samples that it completes."""
        stamp = None if topic in self._unstamped else header_stamp(message)
        self.times[topic].add(NO_STAMP if stamp is None else stamp, received, ())
        samples = []
        for name, time, placed in self._stamper.place(topic, stamp, received, message):
            if name == self._world.ego:
                samples += self.tracker.push_ego(time, placed)
            elif name == self._world.lead:
                samples += self.tracker.push_others(time, placed)
            if self._scene and name == self._world.objects:
                self._scene.add_objects(time, placed)
        if self._scene:
            for sample in samples:
                self._scene.add_sample(sample)
        return samples

    @property
    def warnings(self) -> list[str]:
        dropped = self.tracker.dropped + self._stamper.dropped
        if dropped["no ego state"] <= _USUAL_SHARE_WITHOUT_EGO * self._lead_messages:
            del dropped["no ego state"]
        unstamped = map(describe_zero_stamps, self._unstamped)
        return [*unstamped, *describe_drops(dropped), *self.tracker.faults]


def _never_stamped(bag: Bag, topic: str) -> bool:
    """The node must guess this from the first few messages. A bag can look ahead."""
    return not any(header_stamp(message) for _, _, message in bag.messages([topic]))
