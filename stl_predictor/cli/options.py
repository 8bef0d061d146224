"""The arguments that several commands share."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from stl_predictor.cli.reading import add_reading_arguments
from stl_predictor.errors import DataError, OptionError, StlPredictorError
from stl_predictor.learning import Options
from stl_predictor.learning.options import FOR_TREES, MAX_JOBS, default_in_words
from stl_predictor.model import Model, Thresholds, load_model
from stl_predictor.parallel import cluster
from stl_predictor.wording import and_more

_RECORDINGS = {".active", ".bag", ".db3", ".mcap", ".yaml", ".zstd"}
_RECORDINGS |= {".csv", ".mat", ".npz", ".osm", ".parquet", ".tsv", ".xlsx", ".xodr"}
_ABOUT_A_CLUSTER = "do the work on this Dask cluster (default: on this machine)"
_USUAL = ("false_alarms", "clear_risk", "max_primitives")
_ABOUT_FORMULAS = (
    'The methods sliding and rules learn one formula, an "or" of "and"s. A condition, or '
    "primitive, compares one channel with a threshold, now or over a window of time."
)
_ABOUT_TREES = (
    "The methods staged, offline and incremental learn a vote of decision trees, as the paper "
    "does. Each node of a tree tests one condition, and a solver finds the condition that best "
    "parts the two classes of episodes."
)


def add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    add_reading_arguments(parser)
    learning = parser.add_argument_group("learning", _ABOUT_FORMULAS)
    _add_thresholds(parser)
    trees = parser.add_argument_group("the paper's trees", _ABOUT_TREES)
    for option in fields(Options):
        name, kind = option.name, option.metadata["kind"]
        how: dict[str, Any] = {"type": kind, "metavar": "N" if kind is int else "X"}
        if kind is bool:
            how = {"action": argparse.BooleanOptionalAction}
        elif kind is str:
            how = {"type": str.lower, "choices": option.metadata["allowed"]}
        group = parser if name in _USUAL else trees if name in FOR_TREES else learning
        text = f"{option.metadata['help']} (default: {default_in_words(option)})"
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **how)
    learning.add_argument("--scheduler", metavar="ADDRESS", help=_ABOUT_A_CLUSTER)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    add_reading_arguments(parser)
    _add_thresholds(parser)
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="cores (default: -1, all)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help=_ABOUT_A_CLUSTER)


def _add_thresholds(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument_group("thresholds by hand").add_argument, type=float)
    learned = "this probability (default: the learned one)"
    add("--crossing-threshold", metavar="P", help=f"crossing above {learned}")
    add("--clear-threshold", metavar="P", help=f"clear below {learned}")
    add("--miss-cost", metavar="X", help="false alarms that one miss is worth (default: 1)")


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
        if arguments.jobs != -1 and not 1 <= arguments.jobs <= MAX_JOBS:
            raise OptionError(f"jobs must be from 1 to {MAX_JOBS}, or -1 for all cores")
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
        raise DataError(f"{and_more(first, len(others))}: {cause}") from None


def check_output(path: Path | None, *inputs: Path | None) -> None:
    """Refuses, before any long work, to write over a recording or an input."""
    if path is None or not os.path.exists(path):
        return
    is_input = any(given and os.path.exists(given) and given.samefile(path) for given in inputs)
    if is_input or not path.is_file() or path.suffix.lower() in _RECORDINGS:
        raise StlPredictorError(f"{path}: is an input, a recording or a folder")
