"""`stl-predictor train`"""

import argparse
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stl_predictor import learning
from stl_predictor.cli import options
from stl_predictor.cli.reading import read_data
from stl_predictor.model import save_model
from stl_predictor.model.words.description import size_of

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA... [--context] --out MODEL.json [options]"
    options.add_learning_arguments(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL.json", help="where to write the model"
    )


def run(arguments: argparse.Namespace) -> None:
    settings = options.learning_options(arguments)
    options.check_output(arguments.out, *arguments.data, arguments.config, arguments.labels)
    with options.workers(arguments):
        dataset = read_data(arguments)
    with options.naming_the_data(arguments):
        model = learning.train(dataset, settings)
    tuned = model.thresholds
    model = replace(model, thresholds=options.adjusted(arguments, tuned))
    if arguments.miss_cost is not None:
        model = replace(model, training={**model.training, "miss_cost": arguments.miss_cost})
    save_model(model, arguments.out)
    if model.thresholds == tuned:
        _log_held_out_scores(model.training)
    print(f"Wrote {arguments.out}: {model.method}, {size_of(model)}")


def _log_held_out_scores(scores: Mapping[str, Any]) -> None:
    if "false_alarms" in scores:
        logger.info(
            "on drives held out in training, the thresholds detect %.0f%% of crossings, %.0f%% in "
            "time, with %.3g false alarms an hour",
            *(100 * scores["detected"], 100 * scores["in_time"], scores["false_alarms"]),
        )
    if "clear_in_crossings" in scores:
        logger.info(
            "on drives held out in training, the answer is clear in %.0f%% of crossing time, and "
            "in %.0f%% of other time",
            *(100 * scores["clear_in_crossings"], 100 * scores["clear_otherwise"]),
        )
