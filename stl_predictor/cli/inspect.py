"""`inspect`: what the data holds, and the steps that training would see."""

import argparse
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stl_predictor.cli.inspect_text import print_summary
from stl_predictor.cli.reading import add_reading_arguments, reading_options
from stl_predictor.counting.steps import CountedSteps
from stl_predictor.data import Dataset, ReadOptions, read_dataset
from stl_predictor.data.bags.survey import BagSurvey, merge_topics, suggest_channels, survey_bags
from stl_predictor.data.sources import find_sources, is_bag
from stl_predictor.data.tables.export import write_table
from stl_predictor.errors import DataError, OptionError
from stl_predictor.signals.stamps import SECOND

logger = logging.getLogger(__name__)

_CLASSES = {"crossing": 1, "clear": -1, "unlabelled": 0}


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
        _check_export(arguments.export, [*sources, *filter(None, [options.labels])])
    surveys = survey_bags([path for path in sources if is_bag(path)], options)
    bags = [survey for survey in surveys if isinstance(survey, BagSurvey)]
    summary = _summarise_bags(bags)
    try:
        dataset = read_dataset(sources, options)
    except DataError as failure:
        all_opened = len(bags) == len(sources) or (options.skip_bad and bags)
        if arguments.export or _asks_for_steps(options) or not all_opened:
            raise
        _warn_of_no_steps(failure, surveys)
        channels = suggest_channels(merge_topics(bags))
        summary["suggested_channels"] = [f"{c.name}={c.topic}:{c.field}" for c in channels]
    else:
        summary |= _summarise_steps(dataset)
        if arguments.export:
            write_table(dataset, arguments.export)
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        print_summary(summary)


def _check_export(target: Path, inputs: Sequence[Path]) -> None:
    if target.resolve() in {path.resolve() for path in inputs}:
        raise OptionError(f"--export {target}: would overwrite the data")
    if target.suffix.lower() != ".csv":
        raise OptionError(f"--export {target}: the name must end in .csv")


def _asks_for_steps(options: ReadOptions) -> bool:
    given = (
        options.channels,
        options.context,
        options.labels,
        options.period,
        options.ego_topic,
        options.lead_topic,
    )
    return any(given)


def _warn_of_no_steps(failure: DataError, surveys: Iterable[BagSurvey | DataError]) -> None:
    for survey in surveys:
        if isinstance(survey, DataError):
            logger.warning("skipped %s", survey)
        else:
            for warning in survey.warnings:
                logger.warning("%s: %s", survey.path, warning)
    logger.warning("no steps are shown: %s", failure)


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
