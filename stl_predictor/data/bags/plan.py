"""Decides, before a bag is read, which channels it gives and where each one comes from."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from stl_predictor.data.bags.bag import Bag
from stl_predictor.data.bags.message_types import typestore_for, unit_of
from stl_predictor.data.bags.world_topics import WorldTopics, find_world_topics
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.traffic.maps import find_map, read_shared_map
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.channels import (
    EGO_ODOMETRY_TOPIC,
    LEAD_ODOMETRY_TOPIC,
    feeds_of,
    topics_of,
)
from stl_predictor.signals.field_paths import FIELD_PATH
from stl_predictor.signals.scene.context import (
    CONTEXT_CHANNELS,
    CONTEXT_TOPIC,
    CONTEXT_TYPE,
    MAP_CHANNELS,
    OBJECT_LIST_CHANNELS,
    context_channels,
)
from stl_predictor.signals.scene.lead import LeadRule
from stl_predictor.signals.scene.road_map import RoadMap

_DERIVED_TYPES = {c.topic: c.message_type for c in (*DEFAULT_CHANNELS, *CONTEXT_CHANNELS)}


class Plan(NamedTuple):
    channels: tuple[Channel, ...]
    derived: set[str]
    """The channels' topics that are worked out from the world-frame states."""
    world: WorldTopics | None
    """None if those states are absent or of no use."""
    hindsight: bool
    map_path: Path | None
    """The map that channels need."""
    road_map: RoadMap | None
    warnings: list[str]


def plan_reading(bag: Bag, options: ReadOptions) -> Plan:
    world = find_world_topics(bag, options)
    channels = options.channels if options.context else options.channels or DEFAULT_CHANNELS
    needs_headway = _among(OBJECT_LIST_CHANNELS, channels)
    if world and world.objects and needs_headway and not options.lead_topic:
        world = world._replace(lead=world.objects)
    derived: set[str] = set()
    relative = [topic for topic in topics_of(DEFAULT_CHANNELS) if topic in topics_of(channels)]
    if world and (options.ego_topic or options.lead_topic or not all(map(bag.find, relative))):
        derived.update(relative)
    map_path = None
    if options.context or CONTEXT_TOPIC in topics_of(channels):
        context, is_derived = _plan_context(bag, world, options)
        channels = (*context, *channels) if options.context else channels
        if is_derived:
            derived.add(CONTEXT_TOPIC)
            map_path = _map_path(bag, options) if _among(MAP_CHANNELS, channels) else None
    warnings = []
    lacks_truth = options.uses_labels and not bag.find(options.label_topic)
    needs_list = bool(derived and world and world.is_list)
    if world and not needs_list and (problem := _list_problem(bag, world)):
        world = None if world.is_list else world._replace(objects=None)
        if lacks_truth:
            warnings.append(f"has no {options.label_topic}, and hindsight fails: {problem}")
    hindsight = bool(world and world.objects and lacks_truth)
    road_map = read_shared_map(map_path) if map_path else None
    if not (derived or hindsight or options.overhead):
        world = None
    if world and not map_path and (found := _map_path(bag, options)):
        with suppress(DataError):  # A view from above can do without it.
            road_map = read_shared_map(found)
    described = tuple(describe(bag, channel, derived) for channel in channels)
    return Plan(described, derived, world, hindsight, map_path, road_map, warnings)


def _list_problem(bag: Bag, world: WorldTopics) -> str:
    """Why the object list cannot be decoded, as in a bag that holds no definitions."""
    try:
        if world.objects:
            bag.typestore(world.objects)
    except DataError as failure:
        return str(failure).removeprefix(f"{bag.path}: ")
    return ""


def _plan_context(
    bag: Bag, world: WorldTopics | None, options: ReadOptions
) -> tuple[Sequence[Channel], bool]:
    """The context channels on offer, and whether they are derived rather than read as recorded."""
    recorded = _recorded_context(bag)
    if world is None and not bag.find(CONTEXT_TOPIC):
        raise DataError(
            f"{bag.path}: the context channels need {CONTEXT_TOPIC}, or {EGO_ODOMETRY_TOPIC} with "
            f"{LEAD_ODOMETRY_TOPIC} or an object list; name others by --ego-topic and --lead-topic"
        )
    if world is None:
        return recorded or CONTEXT_CHANNELS[:1], False
    possible = context_channels(_map_path(bag, options) is not None, world.is_list)
    wanted = possible if options.context else _among(CONTEXT_CHANNELS, options.channels)
    has_own_rule = options.lead_rule != LeadRule()
    asked = options.ego_topic or options.lead_topic or options.map or has_own_rule
    if recorded and not asked and set(wanted) <= set(recorded):
        return recorded, False
    lacking = [channel for channel in wanted if channel not in possible]
    if needy := _among(MAP_CHANNELS, lacking):
        raise DataError(
            f"{bag.path}: the channel '{needy[0].name}' needs a map; give --map, or put a "
            "map.csv, map.osm or map.xodr in the bag's folder or one above it"
        )
    if needy := _among(OBJECT_LIST_CHANNELS, lacking):
        raise DataError(
            f"{bag.path}: the channel '{needy[0].name}' needs an object list, and {world.lead} "
            "is none; give one as --lead-topic"
        )
    return possible, True


def _recorded_context(bag: Bag) -> list[Channel]:
    topic = bag.find(CONTEXT_TOPIC)
    if topic is None or topic.message_type != CONTEXT_TYPE:
        return []
    names: set[str] = set()
    for _, _, message in bag.messages([topic.name]):
        pairs = zip(message.name, message.position, strict=False)
        names.update(name for name, value in pairs if value < float("inf"))
        if all(channel.name in names for channel in CONTEXT_CHANNELS):
            break
    return [channel for channel in CONTEXT_CHANNELS if channel.name in names]


def _among(known: Sequence[Channel], channels: Sequence[Channel]) -> list[Channel]:
    return [channel for channel in known if channel.feed in feeds_of(channels)]


def _map_path(bag: Bag, options: ReadOptions) -> Path | None:
    return options.map or find_map(bag.path)


def describe(bag: Bag, channel: Channel, derived: Collection[str] = ()) -> Channel:
    """Checks a channel against the bag, and fills in its type and unit."""
    if not channel.topic or not FIELD_PATH.fullmatch(channel.field):
        raise DataError(
            f"{bag.path}: the channel '{channel.name}' has no topic and field; "
            f"give them as --channel {channel.name}=TOPIC:FIELD"
        )
    if channel.topic in derived:
        message_type = _DERIVED_TYPES[channel.topic]
        store = typestore_for(message_type, "", ())
    else:
        topic = bag.require(channel.topic)
        message_type, store = topic.message_type, bag.typestore(topic.name)
    try:
        unit = unit_of(store, message_type, channel.field)
    except LookupError as cause:
        raise DataError(f"{bag.path}: {channel.topic}: {cause.args[0]}") from cause
    return replace(channel, unit=channel.unit or unit, message_type=message_type)
