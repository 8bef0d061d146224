"""`inspect`: what the data holds, and the steps that training would see."""

import argparse
import json
import logging
import shlex
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from stl_predictor.cli.reading import add_reading_arguments, reading_options
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.data import Dataset, read_dataset
from stl_predictor.data.bags.survey import BagSurvey, merge_topics, suggest_channels, survey_bag
from stl_predictor.data.batch import each_source
from stl_predictor.data.sources import find_sources, is_bag
from stl_predictor.data.tables.export import write_table
from stl_predictor.data.traffic.track_files import recording_file
from stl_predictor.errors import DataError, OptionError
from stl_predictor.signals.stamps import SECOND

logger = logging.getLogger(__name__)

_CLASSES = {"crossing": 1, "clear": -1, "unlabelled": 0}
_FLAGS_FOR_STEPS = ("export", "channel", "context", "labels", "rate", "ego_topic", "lead_topic")
"""With one of these, it is an error that the data gives no steps."""
_UNBOUNDED_WIDTH = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--export", type=Path, metavar="FILE.csv", help="write the steps as a table"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def run(arguments: argparse.Namespace) -> None:
    options = reading_options(arguments, labelled=False)
    sources = find_sources(arguments.data)
    if arguments.export:
        _check_export(arguments.export, [*sources, options.labels, options.map])
    survey = partial(survey_bag, definitions=[folder.absolute() for folder in options.definitions])
    bags, unopened = each_source(survey, [*filter(is_bag, sources)], options.jobs, "Surveying")
    summary = _summarise_bags(bags)
    try:
        dataset = read_dataset(sources, options)
    except DataError as failure:
        all_opened = len(bags) == len(sources) or (options.skip_bad and bags)
        if any(getattr(arguments, flag) for flag in _FLAGS_FOR_STEPS) or not all_opened:
            raise
        warnings = [f"skipped {each}" for each in unopened]
        warnings += [f"{bag.path}: {warning}" for bag in bags for warning in bag.warnings]
        for warning in [*warnings, f"no steps are shown: {failure}"]:
            logger.warning("%s", warning)
        summary["suggested_channels"] = suggest_channels(merge_topics(bags))
    else:
        summary |= _summarise_steps(dataset)
        if arguments.export:
            write_table(dataset, arguments.export)
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        _print_summary(summary)


def _check_export(target: Path, inputs: Sequence[Path | None]) -> None:
    # A pedestrians' file is read under the name of its vehicles' file.
    if recording_file(target).resolve() in {path.resolve() for path in inputs if path}:
        raise OptionError(f"--export {target}: would overwrite the data")
    if target.suffix.lower() != ".csv":
        raise OptionError(f"--export {target}: the name must end in .csv")


def _summarise_bags(bags: Sequence[BagSurvey]) -> dict[str, Any]:
    topics = merge_topics(bags)
    return {
        "bags": len(bags),
        "recorded_seconds": sum(bag.seconds for bag in bags),
        "topics": {topic.name: topic.messages for topic in topics},
        "topic_details": {
            t.name: {"type": t.message_type, "rate": t.rate, "longest_gap": t.longest_gap}
            for t in topics
        },
    }


def _summarise_steps(dataset: Dataset) -> dict[str, Any]:
    lengths, counted = dataset.lengths, CountedSteps(dataset.episodes, dataset.period)
    lows = np.min([episode.values.min(axis=1) for episode in dataset.episodes], axis=0).tolist()
    highs = np.max([episode.values.max(axis=1) for episode in dataset.episodes], axis=0).tolist()
    return {
        "period": dataset.period / SECOND,
        "episodes": len(dataset.episodes),
        "classes": {name: int((dataset.labels == label).sum()) for name, label in _CLASSES.items()},
        "steps": {
            "total": int(lengths.sum()),
            "stale": sum(int(e.stale.sum()) for e in dataset.episodes if e.stale is not None),
            "shortest": int(lengths.min()),
            "median": float(np.median(lengths)),
            "longest": int(lengths.max()),
        },
        "hours": counted.hours,
        "crossings": list(_crossings(counted)),
        "channels": {
            c.name: {"topic": c.topic, "field": c.field, "unit": c.unit, "min": low, "max": high}
            for c, low, high in zip(dataset.channels, lows, highs, strict=True)
        },
    }


def _crossings(counted: CountedSteps) -> Iterator[dict[str, Any]]:
    """Each whose steps were recorded. Its times are those that `predict` prints."""
    for begin, end, is_under_way, _ in zip(*counted.crossings, strict=True):
        number, first = counted.locate(begin)
        episode, last = counted.episodes[number], first + int(np.ptp(counted.clock[begin:end]))
        if episode.truth is not None:
            yield {
                "episode": episode.name,
                "start": (episode.start + first * counted.period) / SECOND,
                "end": (episode.start + last * counted.period) / SECOND,
                "first_step": first,
                "last_step": last,
                "under_way": bool(is_under_way),
            }


def _print_summary(summary: dict[str, Any]) -> None:
    if summary["bags"]:
        print(f"Bags: {summary['bags']}, {summary['recorded_seconds']:.1f} s in all\n")
        rows = (
            (name, topic["type"], summary["topics"][name], topic["rate"], topic["longest_gap"])
            for name, topic in summary["topic_details"].items()
        )
        _print_table(("Topic", "Type"), ("Messages", "Rate (Hz)", "Longest gap (s)"), rows)
    if "episodes" in summary:
        _print_steps(summary)
    elif summary["suggested_channels"]:
        print("Choose the channels, for example:")
        for channel in summary["suggested_channels"]:
            print(f"  --channel {shlex.quote(channel)}")


def _print_steps(summary: dict[str, Any]) -> None:
    steps, period = summary["steps"], summary["period"]
    classes = ", ".join(f"{count} {name}" for name, count in summary["classes"].items() if count)
    print(f"Episodes: {summary['episodes']} ({classes})")
    print(f"Hours: {summary['hours']:.3g}, with each lead counted once")
    print(f"Period: {period:g} s ({1 / period:.4g} Hz)")
    print(
        f"Steps an episode: {steps['shortest']} to {steps['longest']}, median {steps['median']:g}; "
        f"{steps['stale']} of all {steps['total']} are stale\n"
    )
    channels = (
        (name, c["topic"] and f"{c['topic']}:{c['field']}", c["unit"], c["min"], c["max"])
        for name, c in summary["channels"].items()
    )
    _print_table(("Channel", "Source", "Unit"), ("Min", "Max"), channels)
    if summary["crossings"]:
        under_way = sum(crossing["under_way"] for crossing in summary["crossings"])
        others = f", and {under_way} under way when first seen" if under_way else ""
        print(f"Crossings: {len(summary['crossings']) - under_way}{others}\n")
        crossings = (
            (c["episode"], f"{c['start']:.2f}", f"{c['end']:.2f}", c["first_step"], c["last_step"])
            for c in summary["crossings"]
        )
        _print_table(("Episode",), ("Start (s)", "End (s)", "First step", "Last step"), crossings)


def _print_table(
    texts: Sequence[str], numbers: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    table = Table(
        *(Column(title, overflow="fold") for title in texts),
        *(Column(title, justify="right") for title in numbers),
        box=None,
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    # A pipe has no width, and a name that is folded cannot be searched for.
    Console(width=None if Console().is_terminal else _UNBOUNDED_WIDTH).print(table, "")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return "" if value is None else str(value)
