"""What bags hold, topic by topic, and which of their fields would make channels."""

import math
import re
import statistics
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stl_predictor.arrays import Indices
from stl_predictor.data.bags.bag import Bag, open_bag
from stl_predictor.data.bags.message_types import numeric_fields, unit_of
from stl_predictor.data.bags.mixed_topics import first_messages, names_in, origins_of
from stl_predictor.data.samples import typical_interval
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.feeds import Feed
from stl_predictor.signals.field_paths import FIELD_PATH, parts_of
from stl_predictor.signals.stamps import SECOND

_FIELDS_SEARCHED, _FIELDS_SUGGESTED, _ENTRIES_SUGGESTED = 500, 6, 4
_BULKY_BYTES = 100_000
"""Larger messages, such as point clouds, are not decoded for the sake of a suggestion."""
_DROPOUT = 1.6
"""A pause of this many usual intervals has lost a message."""
_BOOKKEEPING = re.compile(r"(^|\.)(header|stamp|layout)\.|covariance\[|^structure_needs")


class TopicSurvey(NamedTuple):
    """The rate, in Hz, and the gap, in seconds, are in receipt time."""

    name: str
    message_type: str
    messages: int
    rate: float | None
    longest_gap: float | None
    fields: tuple[str, ...]
    """The likeliest to be wanted as channels."""


class BagSurvey(NamedTuple):
    path: Path
    seconds: float
    topics: list[TopicSurvey]
    warnings: list[str]


def survey_bag(path: Path, definitions: Sequence[Path]) -> BagSurvey:
    with open_bag(path, definitions) as bag:
        receipts = {name: array("q") for name in bag.topics}
        bulky = set()
        for name, received, size in bag.receipts():
            if size > _BULKY_BYTES:
                bulky.add(name)
            receipts[name].append(received)
        topics = []
        for topic in bag.topics.values():
            times = np.array(receipts[topic.name])
            gap = int(np.diff(times).max()) / SECOND if len(times) > 1 else None
            fields = _likely_fields(bag, topic.name, topic.name in bulky) if topic.messages else ()
            topics.append(TopicSurvey(*topic, _rate(times), gap, fields))
        return BagSurvey(path, (bag.end - bag.start) / SECOND, topics, bag.warnings)


def _rate(receipts: Indices) -> float | None:
    """Messages may arrive in bursts, and each of them counts."""
    interval, pauses = typical_interval(receipts), np.diff(receipts)
    if interval is None:
        return None
    usual = pauses[(pauses >= 0) & (pauses < _DROPOUT * interval)]
    in_a_burst = len(usual) * interval / (usual.sum() or np.inf)
    return max(round(in_a_burst), 1) * SECOND / interval


def _likely_fields(bag: Bag, topic: str, is_bulky: bool) -> tuple[str, ...]:
    try:
        store, kind = bag.typestore(topic), bag.topics[topic].message_type
    except DataError:  # An unknown type matters only once it is asked for.
        return ()
    every = islice(numeric_fields(store, kind), _FIELDS_SEARCHED)
    fields = [field for field in every if not _BOOKKEEPING.search(field)]
    physical = [field for field in fields if unit_of(store, kind, field)]
    likely = (physical or fields)[:_FIELDS_SUGGESTED]
    with suppress(DataError):  # Nor does a damaged message.
        origins = (origin for field in likely for origin in origins_of(bag, topic, field))
        if any(origin.part is not None for origin in origins) and not is_bulky:
            messages = first_messages(bag, topic)
            return tuple(each for field in likely for each in _by_name(bag, topic, field, messages))
    return tuple(likely)


def _by_name(bag: Bag, topic: str, field: str, messages: Sequence[Any]) -> list[str]:
    """A list's first entry may be another one in each message, so name it where that can be."""
    for origin in origins_of(bag, topic, field):
        if origin.part is not None and origin.key != "id":  # An id seldom outlives one drive.
            names = [name for name in names_in(messages, field, origin.part, origin.key) if name]
            fields = [origin.choosing(name) for name in names[:_ENTRIES_SUGGESTED]]
            if fields and all(map(FIELD_PATH.fullmatch, fields)):
                return fields
    samples = map(Feed([Channel("", field=field)]).read, messages)
    return [field] if any(sample and math.isfinite(*sample.values) for sample in samples) else []


def merge_topics(bags: Sequence[BagSurvey]) -> list[TopicSurvey]:
    """Over all bags: the messages' sum, the median rate and the longest gap."""
    by_name = defaultdict(list)
    for bag in bags:
        for topic in bag.topics:
            by_name[topic.name].append(topic)
    merged = []
    for name, topics in sorted(by_name.items()):
        rates = [topic.rate for topic in topics if topic.rate]
        gaps = [topic.longest_gap for topic in topics if topic.longest_gap is not None]
        merged.append(
            TopicSurvey(
                name,
                ", ".join(sorted({topic.message_type for topic in topics})),
                sum(topic.messages for topic in topics),
                statistics.median_high(rates) if rates else None,
                max(gaps, default=None),
                max((topic.fields for topic in topics), key=len),
            )
        )
    return merged


def suggest_channels(topics: Sequence[TopicSurvey]) -> list[str]:
    """As NAME=TOPIC:FIELD. A name is as little of its source's end as tells it from the rest."""
    sources = [(topic.name, field) for topic in topics for field in topic.fields]
    choices = [_names(topic, field) for topic, field in sources]
    uses = Counter(name for names in choices for name in set(names))
    unique = [next((n for n in names if uses[n] == 1), f"s{i}") for i, names in enumerate(choices)]
    return [f"{name}={topic}:{field}" for name, (topic, field) in zip(unique, sources, strict=True)]


def _names(topic: str, field: str) -> list[str]:
    parts = [part.name for part in parts_of(field)]
    entries = [value for part in parts_of(field) for _, value in part.conditions]
    places = re.findall(r"\w+", " ".join([topic, *entries]))
    if parts == ["data"]:
        parts = []
    endings = [parts[-1:], parts[-2:], places[-1:] + parts[-1:], places[-1:] + parts[-2:]]
    return ["_".join(words) for words in (*endings, places + parts) if words]
