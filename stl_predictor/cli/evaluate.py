"""`stl-predictor evaluate`"""

import argparse

from stl_predictor.cli import options, results
from stl_predictor.cli.reading import read_data
from stl_predictor.evaluation import evaluate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    results.add_arguments(parser)
    options.add_model_arguments(parser)
    parser.add_argument(
        "--deadline",
        type=float,
        metavar="SECONDS",
        help="an alarm is in time until this long into a crossing (default: the model's)",
    )


def run(arguments: argparse.Namespace) -> None:
    model = options.model_of(arguments)
    inputs = (*arguments.data, arguments.model, arguments.config, arguments.labels)
    options.check_output(arguments.report, *inputs)
    with options.workers(arguments):
        dataset = read_data(arguments, model)
        evaluation = evaluate(model, dataset, arguments.jobs, arguments.deadline)
    results.show(evaluation, arguments)
