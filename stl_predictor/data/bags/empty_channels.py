"""Says why a pass over a bag gave no samples for a channel."""

import numpy as np

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.listening import Listener
from stl_predictor.data.bags.mixed_topics import first_messages, names_in
from stl_predictor.data.bags.plan import Plan
from stl_predictor.data.batch import NoLeadError
from stl_predictor.data.samples import Samples
from stl_predictor.data.sorting import listed
from stl_predictor.errors import DataError
from stl_predictor.signals.channels import feeds_of
from stl_predictor.signals.feeds import Feed
from stl_predictor.signals.field_paths import parts_of
from stl_predictor.signals.scene.context import MAP_CHANNELS, OBJECT_LIST_CHANNELS
from stl_predictor.signals.scene.lead import OFF_THE_MAP


def check_samples(
    bag: Bag, plan: Plan, listener: Listener, heard: dict[str, Samples], warnings: list[str]
) -> None:
    problem = listener.follower and listener.follower.tracker.map_problem
    if problem and set(listener.map_faults) <= {OFF_THE_MAP}:
        raise DataError(f"{bag.path}: {plan.map_path}: {problem}")
    feeds = [sampler.feed for sampler in listener.samplers]
    has_values = {feed: (heard[feed.name].values != np.inf).any() for feed in feeds}
    for feed in feeds:
        if any(has_values[other] for other in feeds if other.topic == feed.topic):
            continue
        if plan.world and feed.topic in plan.derived:
            raise NoLeadError(
                "; ".join([f"{bag.path}: no lead was found in {plan.world.lead}", *warnings])
            )
        if len(heard[feed.name].stamps):
            raise NoLeadError(f"{bag.path}: {feed.topic} is always +inf, so it never shows a lead")
    for feed in feeds:
        if not has_values[feed]:
            raise DataError(f"{bag.path}: {_why_no_samples(bag, feed, plan)}")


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
