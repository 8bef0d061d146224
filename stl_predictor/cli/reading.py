"""The arguments that say which data to read, and how."""

import argparse
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from stl_predictor.data import Dataset, ReadOptions, read_dataset
from stl_predictor.data.samples import describe_period
from stl_predictor.errors import OptionError, nearest
from stl_predictor.model import Model
from stl_predictor.signals.channels import CROSSING_TOPIC, Channel
from stl_predictor.signals.field_paths import FIELD_PATH
from stl_predictor.signals.scene.lead import LeadRule
from stl_predictor.signals.stamps import nanoseconds

logger = logging.getLogger(__name__)

_CHANNEL = re.compile(rf"(.+?)=([^=]+):\s*({FIELD_PATH.pattern})\s*", re.ASCII)
_LEAD_RULE_HELP = {
    "max_distance": "how far ahead the lead may be, in m",
    "max_offset": "how far to the side it may be, in m",
    "min_speed": "how fast it must drive to become the lead, in m/s",
    "margin": "how much nearer another vehicle must be to replace it, in m",
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Every flag defaults to None or False, so that a configuration file can fill it in."""
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="bags, track tables, folders of those, tables (.csv) or arrays (.npz, .mat)",
    )
    parser.add_argument(
        "--context",
        action="store_true",
        help="read the lead's own speed and its distances to crosswalks, stop lines and the "
        "vehicle ahead, as far as the data allows, in place of the default channels",
    )
    parser.add_argument(
        "--map",
        type=Path,
        metavar="FILE",
        help="a .csv, .osm or .xodr map, or a folder of .osm files "
        "(default: the map.* in the recording's folder or above)",
    )
    add = parser.add_argument_group("reading").add_argument
    add(
        "--channel",
        action="append",
        metavar="NAME=TOPIC:FIELD",
        help="a numeric field to read; repeatable; replaces the default channels, "
        "or moves a model's channel to another topic",
    )
    add("--rate", type=float, metavar="HZ", help="steps a second (default: the data's own)")
    add("--labels", type=Path, metavar="FILE.csv", help="a table of bag,label[,start,end]")
    add("--label-topic", metavar="TOPIC", help=f"the ground truth (default: {CROSSING_TOPIC})")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="input is stale after this long (default: 0.5 or five periods, whichever is longer)",
    )
    add(
        "--gap",
        type=float,
        metavar="SECONDS",
        help="a longer gap starts a new episode (default: twice the timeout)",
    )
    add(
        "--definitions",
        action="append",
        type=Path,
        metavar="DIR",
        help="a folder of message packages, for types that a bag does not define; repeatable",
    )
    add("--skip-bad", action="store_true", help="leave out bags and files that cannot be used")
    add = parser.add_argument_group("track tables, and bags with world-frame states").add_argument
    add("--ego-topic", metavar="TOPIC", help="ego's Odometry (default: found by name)")
    add(
        "--lead-topic",
        metavar="TOPIC",
        help="the lead's Odometry or an object list (default: likewise)",
    )
    for field in fields(LeadRule):
        text = f"{_LEAD_RULE_HELP[field.name]} (default: {field.default})"
        add(f"--lead-{field.name.replace('_', '-')}", type=float, metavar="X", help=text)


def read_data(
    arguments: argparse.Namespace, model: Model | None = None, labelled: bool = True
) -> Dataset:
    """With a model, the data set has the model's channels, in its order and at its period."""
    options = replace(reading_options(arguments, labelled), uses_labels=labelled)
    if model is None:
        if options.map and not options.context and not options.channels:
            logger.warning("--map gives no channel without --context")
        return read_dataset(arguments.data, options)
    if options.period not in (None, model.period):
        raise OptionError(
            f"--rate {arguments.rate:g} does not go with the model, "
            f"whose period is {describe_period(model.period)}"
        )
    channels = _remapped(model.channels, options.channels)
    options = replace(
        options, channels=channels, context=False, period=model.period, upsample=False
    )
    return replace(read_dataset(arguments.data, options), channels=tuple(model.channels))


def reading_options(arguments: argparse.Namespace, labelled: bool) -> ReadOptions:
    rate, timeout, gap = (_number(arguments, name) for name in ("rate", "timeout", "gap"))
    rule = {f.name: _number(arguments, f"lead_{f.name}", lowest=0) for f in fields(LeadRule)}
    jobs = getattr(arguments, "jobs", None)
    return ReadOptions(
        channels=tuple(map(parse_channel, arguments.channel or ())),
        context=bool(arguments.context),
        map=arguments.map and Path(arguments.map),
        period=None if rate is None else nanoseconds(1 / rate),
        timeout=None if timeout is None else nanoseconds(timeout),
        gap=None if gap is None else nanoseconds(gap),
        labels=arguments.labels and Path(arguments.labels),
        label_topic=arguments.label_topic or CROSSING_TOPIC,
        labelled=labelled,
        ego_topic=arguments.ego_topic,
        lead_topic=arguments.lead_topic,
        lead_rule=LeadRule(**{name: value for name, value in rule.items() if value is not None}),
        definitions=definition_folders(arguments),
        overhead=bool(getattr(arguments, "report", None)),
        skip_bad=bool(arguments.skip_bad),
        jobs=-1 if jobs is None else jobs,
    )


def definition_folders(arguments: argparse.Namespace) -> tuple[Path, ...]:
    definitions = tuple(map(Path, arguments.definitions or ()))
    for folder in definitions:
        if not folder.is_dir():
            raise OptionError(f"--definitions {folder}: is no folder")
    return definitions


def _number(arguments: argparse.Namespace, name: str, lowest: float = 1e-6) -> float | None:
    value, highest = getattr(arguments, name), 1e6
    if value is not None and not (math.isfinite(value) and lowest <= value <= highest):
        flag = name.replace("_", "-")
        raise OptionError(f"--{flag} must lie between {lowest:g} and {highest:g}, not at {value:g}")
    return value


def parse_channel(text: str) -> Channel:
    match = _CHANNEL.fullmatch(text)
    name, topic, field = (part.strip() for part in match.groups()) if match else ("", "", "")
    if not (name and topic):
        raise OptionError(
            f"--channel '{text}' is not NAME=TOPIC:FIELD, "
            "such as speed=/ego/odometry:twist.twist.linear.x "
            "or x=/tf:transforms[child_frame_id=lead].transform.translation.x"
        )
    return Channel(name, topic=topic, field=field)


def _remapped(channels: Sequence[Channel], given: Sequence[Channel]) -> tuple[Channel, ...]:
    by_name = {channel.name: channel for channel in channels}
    for channel in given:
        if channel.name not in by_name:
            raise OptionError(
                f"--channel {channel.name}: the model has no such channel; "
                f"the nearest are: {nearest(channel.name, by_name)}"
            )
        by_name[channel.name] = replace(channel, frame=by_name[channel.name].frame)
    return tuple(by_name.values())
