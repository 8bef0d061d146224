"""The `stl-predictor` command. It imports only the module of the command that was asked for."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stl_predictor.errors import StlPredictorError

COMMANDS = {
    "simulate": "write labelled rosbags from the built-in simulator or SUMO",
    "collect": "record the same scenario from a CARLA server",
    "inspect": "show what bags, tables or arrays hold",
    "convert-map": "count a map's crosswalks and stop lines, draw them, or write them as a table",
    "train": "learn a model from labelled drives",
    "cross-validate": "estimate how well a model would do on unseen drives",
    "evaluate": "score a model on labelled drives",
    "predict": "print a model's prediction at every step, as CSV",
    "explain": "print a model in STL and in English",
    "play": "publish bags on live ROS 2 topics",
    "demo": "simulate, train and run the node, in one go",
}
CONFIGURABLE = ("inspect", "train", "cross-validate", "evaluate", "predict")
USER_ERROR, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


class _Warnings(logging.Handler):
    """Looks standard error up each time, because a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="stl-predictor",
        description="Learn Signal Temporal Logic formulas that predict pedestrian crossings.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = importlib.import_module(f"stl_predictor.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
        if name in CONFIGURABLE:
            text = "options by name; flags override it"
            command.add_argument("--config", type=Path, metavar="FILE.yaml", help=text)
            command.set_defaults(configured={})
    arguments = parser.parse_args(argv)
    if argv[0] in CONFIGURABLE and arguments.config:
        configured = _configured(arguments)
        commands.choices[argv[0]].set_defaults(**configured, configured=configured)
        return parser.parse_args(argv)
    return arguments


def _configured(arguments: argparse.Namespace) -> dict[str, Any]:
    """What the file sets for this command. One file serves them all, and training has every key."""
    from stl_predictor.cli.config import read_config
    from stl_predictor.cli.options import add_learning_arguments

    given = vars(arguments)
    return {
        name: value
        for name, value in read_config(arguments.config, add_learning_arguments).items()
        if name in given and not isinstance(given[name], list)  # Flags would add to a default list.
    }


def _forget_script_requirements() -> None:
    """The script that colcon installs sets `__requires__`, which old libraries' imports enforce.

    They go through `pkg_resources`, and Ubuntu 22.04's cannot find packages that pip has installed
    under a normalised name, such as ruamel.yaml.
    """
    vars(sys.modules["__main__"]).pop("__requires__", None)


def main(argv: Sequence[str] | None = None) -> int:
    _forget_script_requirements()
    if isinstance(sys.stdout, io.TextIOWrapper):  # Users' names need not fit its encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("stl_predictor"), _Warnings()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        from stl_predictor.parallel import progress_bars

        with progress_bars():
            arguments.run(arguments)
        sys.stdout.flush()
    except StlPredictorError as error:
        print(f"stl-predictor: error: {error}", file=sys.stderr)
        return USER_ERROR
    except ModuleNotFoundError as error:  # A car may have installed only what the nodes need.
        advice = "docs/install.md says how to install what the commands need"
        print(
            f"stl-predictor: error: the library {error.name} is missing; {advice}", file=sys.stderr
        )
        return USER_ERROR
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again on exit, which would complain too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    finally:
        logger.removeHandler(handler)
    return 0
