"""`stl-predictor evaluate`"""

import argparse

from stl_predictor.cli import options, results
from stl_predictor.cli.reading import read_data
from stl_predictor.evaluation import evaluate
from stl_predictor.learning.options import DEADLINE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    results.add_arguments(parser)
    options.add_model_arguments(parser)
    parser.add_argument(
        "--deadline",
        type=float,
        metavar="SECONDS",
        help=f"an alarm is in time until this long into a crossing (default: {DEADLINE})",
    )


def run(arguments: argparse.Namespace) -> None:
    model = options.model_of(arguments)
    inputs = (*arguments.data, arguments.model, arguments.config, arguments.labels)
    options.check_output(arguments.report, *inputs)
    deadline = DEADLINE if arguments.deadline is None else arguments.deadline
    with options.workers(arguments):
        evaluation = evaluate(model, read_data(arguments, model), arguments.jobs, deadline)
    results.show(evaluation, arguments)
