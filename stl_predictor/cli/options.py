"""The arguments that several commands share."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from stl_predictor.cli.reading import add_reading_arguments
from stl_predictor.errors import DataError, OptionError, StlPredictorError
from stl_predictor.learning import Options
from stl_predictor.model import Model, Thresholds, load_model
from stl_predictor.parallel import cluster

_RECORDINGS = {".active", ".bag", ".db3", ".mcap", ".yaml", ".zstd"}
_RECORDINGS |= {".csv", ".mat", ".npz", ".osm", ".parquet", ".tsv", ".xlsx", ".xodr"}
_MAX_JOBS = 4096


def add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("learning")
    for option in fields(Options):
        kind, flag = option.metadata["kind"], f"--{option.name.replace('_', '-')}"
        how: dict[str, Any] = {"type": kind, "metavar": "N" if kind is int else "X"}
        if kind is bool:
            how = {"action": argparse.BooleanOptionalAction}
        elif kind is str:
            how = {"type": str.lower, "choices": option.metadata["allowed"]}
        group.add_argument(flag, help=option.metadata["help"], **how)
    _add_common(parser)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="cores (default: -1, all)"
    )
    _add_common(parser)


def _add_common(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    add = parser.add_argument_group("answering").add_argument
    add("--crossing-threshold", type=float, metavar="P", help="crossing above this probability")
    add("--clear-threshold", type=float, metavar="P", help="clear below this probability")
    add(
        "--miss-cost",
        type=float,
        metavar="X",
        help="false alarms that one miss is worth (default: 1)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="do the work on this Dask cluster")


def learning_options(arguments: argparse.Namespace) -> Options:
    given = {option.name: getattr(arguments, option.name) for option in fields(Options)}
    with _naming_the_config(arguments):
        adjusted(arguments, Thresholds())
        by_hand = arguments.crossing_threshold, arguments.clear_threshold, arguments.miss_cost
        if arguments.false_alarms is not None and by_hand != (None, None, None):
            raise OptionError(
                "false_alarms sets the thresholds, so give neither them nor miss_cost"
            )
        if arguments.clear_risk is not None and by_hand[1:] != (None, None):
            raise OptionError(
                "clear_risk sets the clear threshold, so give neither it nor miss_cost"
            )
        return Options(**{name: value for name, value in given.items() if value is not None})


@contextmanager
def _naming_the_config(arguments: argparse.Namespace) -> Iterator[None]:
    try:
        yield
    except OptionError as cause:
        if not arguments.config:
            raise
        raise OptionError(f"{arguments.config} with the flags given: {cause}") from None


def adjusted(arguments: argparse.Namespace, thresholds: Thresholds) -> Thresholds:
    cost = 1.0 if arguments.miss_cost is None else arguments.miss_cost
    return thresholds.adjusted(arguments.crossing_threshold, arguments.clear_threshold, cost)


def model_of(arguments: argparse.Namespace) -> Model:
    model = load_model(arguments.model)
    with _naming_the_config(arguments):
        if arguments.jobs != -1 and not 1 <= arguments.jobs <= _MAX_JOBS:
            raise OptionError(f"jobs must be from 1 to {_MAX_JOBS}, or -1 for all cores")
        file_has_cost = "miss_cost" in arguments.configured
        thresholds = _before_miss_cost(model) if file_has_cost else model.thresholds
        return replace(model, thresholds=adjusted(arguments, thresholds))


def _before_miss_cost(model: Model) -> Thresholds:
    """The file that trained a model may also score it, and its cost must not count twice."""
    cost = model.training.get("miss_cost")
    if isinstance(cost, int | float) and cost > 0:
        return model.thresholds.adjusted(miss_cost=1 / cost)
    return model.thresholds


def workers(arguments: argparse.Namespace) -> Any:
    return cluster(arguments.scheduler) if arguments.scheduler else nullcontext()


@contextmanager
def naming_the_data(arguments: argparse.Namespace) -> Iterator[None]:
    """A fault of the data set as a whole knows no file, so name those that were given."""
    try:
        yield
    except DataError as cause:
        first, *others = arguments.data
        raise DataError(f"{first}{f' and {len(others)} more' if others else ''}: {cause}") from None


def check_output(path: Path | None, *inputs: Path | None) -> None:
    """Refuses, before any long work, to write over a recording or an input."""
    if path is None or not os.path.exists(path):
        return
    is_input = any(given and os.path.exists(given) and given.samefile(path) for given in inputs)
    if is_input or not path.is_file() or path.suffix.lower() in _RECORDINGS:
        raise StlPredictorError(f"{path}: is an input, a recording or a folder")
