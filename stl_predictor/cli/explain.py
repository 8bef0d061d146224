"""`stl-predictor explain`"""

import argparse
from pathlib import Path

from stl_predictor.model import load_model
from stl_predictor.model.words.description import describe
from stl_predictor.model.words.exports import rtamt_text, weighted_stl

_FORMATS = {"text": describe, "wstl": weighted_stl, "rtamt": rtamt_text}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument(
        "--format",
        choices=_FORMATS,
        default="text",
        help="STL with English (default), the paper's weighted STL, or rtamt's syntax",
    )


def run(arguments: argparse.Namespace) -> None:
    print(_FORMATS[arguments.format](load_model(arguments.model)))
