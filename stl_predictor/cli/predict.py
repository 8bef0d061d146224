"""`stl-predictor predict`"""

import argparse
import csv
import sys

from stl_predictor.cli import options
from stl_predictor.cli.reading import read_data
from stl_predictor.evaluation.outcomes import outcomes_of
from stl_predictor.files import csv_text
from stl_predictor.signals.stamps import SECOND


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    model = options.model_of(arguments)
    with options.workers(arguments):
        dataset = read_data(arguments, model, labelled=False)
        outcomes = outcomes_of(model, dataset, arguments.jobs)
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["episode", "step", "time", "prediction", "probability"])
    for outcome in outcomes:
        name, start = csv_text(outcome.episode.name), outcome.episode.start
        table.writerows(
            (name, step, (start + step * model.period) / SECOND, label, f"{probability:.6g}")
            for step, (label, probability) in enumerate(
                zip(outcome.labels.tolist(), outcome.probabilities.tolist(), strict=True)
            )
        )
