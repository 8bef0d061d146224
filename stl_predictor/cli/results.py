"""Shows an evaluation: as a table or as JSON, and as a report."""

import argparse
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table

from stl_predictor.evaluation import Evaluation
from stl_predictor.evaluation.captions import readable, readable_kinds
from stl_predictor.evaluation.intervals import COVERAGE

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report")


def show(evaluation: Evaluation, arguments: argparse.Namespace) -> None:
    summary = evaluation.summary()
    if arguments.json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        _print_table(("Score", "", f"{COVERAGE:.0%} interval"), readable(summary))
        if summary.get("kinds"):
            print()
            _print_table(
                ("Where the lead", "Crossings", "Alarmed in time"), readable_kinds(summary)
            )
    if arguments.report:
        from stl_predictor.evaluation.report import write_report  # matplotlib is slow to import.

        write_report(evaluation, arguments.report)
        logger.info("wrote %s", arguments.report)


def _print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*titles, box=None)
    for row in rows:
        table.add_row(*row)
    Console().print(table)
