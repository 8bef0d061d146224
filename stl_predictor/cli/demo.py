"""`stl-predictor demo`"""

import argparse
import importlib
import itertools
import math
import shlex
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from stl_predictor.data import Episode, ReadOptions, read_dataset
from stl_predictor.data.bag import find_bags
from stl_predictor.errors import DataError
from stl_predictor.model import Model, Predictor, load_model
from stl_predictor.model.trees import CLEAR, CROSSING, NAMES
from stl_predictor.ros.domain import private_domain
from stl_predictor.signals.stamps import SECOND

Row = tuple[int, str, float, str]
"""A step's number, answer, probability and explanation."""

# Few and shallow trees, so that training is quick and each reason is short enough to read.
_STAGED = ("--trees", 3, "--depth", 1, "--crossing-threshold", 0.8, "--clear-threshold", 0.2)
_SLIDING = ("--method", "sliding", "--trees", 4, "--false-alarms", 20)
_SHORT_SPEED, _LONG_SPEED = 2, 8
_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a new or empty folder (default: one under ./demo)"
    )


def run(arguments: argparse.Namespace) -> None:
    out = _new_folder(arguments.out)
    training, unseen = out / "training", out / "unseen"
    town_training, town_unseen = out / "town_training", out / "town_unseen"
    staged, sliding, report = out / "staged.json", out / "sliding.json", out / "report.html"

    _heading("1. Simulate drives towards a crosswalk that the car in the next lane hides")
    _command("simulate", "--episodes", 200, "--seed", 0, "--out", training)
    _command("simulate", "--episodes", 40, "--seed", 1, "--out", unseen)

    _heading("2. Learn formulas from them (the first run also compiles the search)")
    _command("train", training, *_STAGED, "--out", staged)
    _summarise(staged)

    _heading("3. Predict on the first unseen drive of each class")
    print("Some leads ease off for no pedestrian, which can raise a passing false alarm.")
    _show(staged, [_first(unseen, CROSSING), _first(unseen, CLEAR)], _SHORT_SPEED)

    _heading(
        "4. A sliding model needs no episode start: the first unseen town drive with a crossing"
    )
    _command("simulate", "--episodes", 4, "--seed", 2, "--duration", 300, "--out", town_training)
    _command("simulate", "--episodes", 6, "--seed", 3, "--duration", 60, "--out", town_unseen)
    _command("train", training, town_training, *_SLIDING, "--out", sliding)
    _show(sliding, [_first(town_unseen, CROSSING)], _LONG_SPEED)

    _heading("5. Score the first model on all the unseen drives")
    _command("evaluate", staged, unseen, "--report", report)
    print(f"\nThe bags and models are in {out}. Open {report} in a browser.")


def _new_folder(wanted: Path | None) -> Path:
    numbered = (Path("demo", f"run{number}") for number in itertools.count(1))
    try:
        folder = wanted or next(path for path in numbered if not path.exists())
        folder.mkdir(parents=True, exist_ok=wanted is not None)
        if any(folder.iterdir()):
            raise DataError(f"{folder}: is not empty; give a new folder as --out")
    except OSError as cause:
        raise DataError(f"{cause.filename}: cannot be made a folder: {cause.strerror}") from cause
    return folder


def _heading(text: str) -> None:
    print(f"\n== {text}\n", flush=True)


def _command(name: str, *arguments: object) -> None:
    """Shows a command as the user would type it, and runs it."""
    words = [str(argument) for argument in arguments]
    print(f"$ stl-predictor {name} {shlex.join(words)}", flush=True)
    command = importlib.import_module(f"stl_predictor.cli.{name}")
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    command.run(parser.parse_args(words))


def _paragraph(text: str, indent: int) -> None:
    margin = " " * indent
    print(textwrap.fill(text, _WIDTH, initial_indent=margin, subsequent_indent=margin), flush=True)


def _summarise(path: Path) -> None:
    print(f"\n{describe(load_model(path))}")


def _first(folder: Path, label: int) -> tuple[Path, Episode]:
    for bag in find_bags([folder]):
        (episode,) = read_dataset(bag, ReadOptions(jobs=1)).episodes
        if episode.label == label:
            return bag, episode
    raise DataError(f"{folder}: has no {NAMES[label]} drive")


def _show(path: Path, drives: Sequence[tuple[Path, Episode]], speed: int) -> None:
    model = load_model(path)
    try:
        from stl_predictor.ros.harness import running_node
    except ImportError as cause:
        print(f"ROS 2 cannot be imported ({cause}), so this is an offline replay, with no node.")
        for bag, episode in drives:
            _narrate(bag, episode, model, _offline(model, episode))
        return
    print(f"predictor_node runs in its own process. Bags reach it over DDS at {speed} times speed.")
    with private_domain(), running_node(path, path.with_suffix(".log")) as node:
        for bag, episode in drives:
            _narrate(bag, episode, model, node.play(bag, speed, episode.steps))


def _offline(model: Model, episode: Episode) -> Iterator[Row]:
    predictor = Predictor(model)
    for said in map(predictor.update, episode.values.T):
        yield said.step, said.name, said.probability, said.explanation


def _narrate(bag: Path, episode: Episode, model: Model, rows: Iterable[Row]) -> None:
    """Prints a line whenever the answer or the ground truth changes, and one at the end.

    Every alarm is explained, and each other answer the first time that it is given.
    """
    assert episode.truth is not None
    print(
        f"\n{bag.name} ({NAMES[episode.label]})\n\n     time  ground truth  prediction  P(crossing)"
    )
    last_truth, last_answer, explained = "", "", set()
    for step, answer, probability, explanation in rows:
        truth = NAMES[CROSSING if episode.truth[step] else CLEAR]
        if (truth, answer) != (last_truth, last_answer) or step == episode.steps - 1:
            chance = "" if math.isnan(probability) else f"{probability:.2f}"
            seconds = step * model.period / SECOND
            print(f"  {seconds:5.2f} s  {truth:12}  {answer:10}  {chance}", flush=True)
        if answer != last_answer and (answer == NAMES[CROSSING] or answer not in explained):
            explained.add(answer)
            for reason in explanation.split("; "):
                _paragraph(reason, 13)
        last_truth, last_answer = truth, answer
