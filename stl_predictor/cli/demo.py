"""`stl-predictor demo`"""

import argparse
import itertools
import logging
import textwrap
from pathlib import Path

from stl_predictor import learning
from stl_predictor.cli.story import Said, Story, find_story, tell
from stl_predictor.data import Dataset, Episode
from stl_predictor.errors import DataError
from stl_predictor.evaluation import Evaluation, evaluate
from stl_predictor.evaluation.captions import readable
from stl_predictor.model import Model, Predictor, load_model, save_model
from stl_predictor.model.words.description import describe
from stl_predictor.scenario import simulate_dataset
from stl_predictor.scenario.kinematic.simulator import KinematicSimulator
from stl_predictor.scenario.script import Seed
from stl_predictor.scenario.world import PERIOD
from stl_predictor.signals.stamps import SECOND

TRAINING_SEED, UNSEEN_SEED = 0, 1
_HOURS, _DRIVES_AN_HOUR = 2, 12
_SPEED = 10
_SCORES = (
    "crossings",
    "clear_in_crossings",
    "clear_otherwise",
    "in_time",
    "false_alarms_per_hour",
    "delay_median",
)
_WIDTH, _INDENT = 100, " " * 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a new or empty folder (default: one under ./demo)"
    )


def run(arguments: argparse.Namespace) -> None:
    from stl_predictor.evaluation.report import write_report  # matplotlib is slow to import.

    out = _new_folder(arguments.out)
    model_path, report = out / "model.json", out / "report.html"

    print(f"1. A formula learned from {_HOURS} hours in the built-in town\n", flush=True)
    model = learn()
    save_model(model, model_path)
    for line in describe(model).splitlines():
        indent = "  " + " " * (len(line) - len(line.lstrip()))
        print(textwrap.fill(line.lstrip(), _WIDTH, initial_indent=indent, subsequent_indent=indent))

    print("\n2. A drive that it has not seen\n", flush=True)
    unseen = town_drives(UNSEEN_SEED)
    story = find_story(unseen)
    show(story, unseen.episodes[story.drive], model_path, record(story, out))

    print(f"\n3. Scores on {_HOURS} unseen hours\n", flush=True)
    evaluation = evaluate(model, unseen)
    _print_scores(evaluation)
    write_report(evaluation, report)
    print(f"\nThe report shows each alarm and each miss from above: {report}")


def town_drives(seed: int) -> Dataset:
    """They stay in memory, because writing and reading hours of bags would take minutes."""
    drives, seconds = _HOURS * _DRIVES_AN_HOUR, 3600 / _DRIVES_AN_HOUR
    return simulate_dataset(drives, seed, seconds, context=True, overhead=True)


def learn() -> Model:
    drives = town_drives(TRAINING_SEED)
    logging.disable(logging.WARNING)  # Training would point out that this town has no stop lines.
    try:
        return learning.train(drives)
    finally:
        logging.disable(logging.NOTSET)


def record(story: Story, out: Path) -> Path:
    """Writes the unseen drive as a bag with its map, as far as the story goes."""
    simulator = KinematicSimulator(story.end * PERIOD / SECOND)
    seed = Seed(UNSEEN_SEED, story.drive)
    simulator.write_bags(out, [seed])
    return out / simulator.name(seed)


def show(story: Story, episode: Episode, model_path: Path, bag: Path) -> None:
    for step, text, said in tell(story, episode, PERIOD, _listen(story, episode, model_path, bag)):
        print(f"{step * PERIOD / SECOND:6.1f} s  {text}")
        if said:
            quote = f'{said.answer}: "{said.explanation}"'
            print(textwrap.fill(quote, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT))


def _listen(story: Story, episode: Episode, model_path: Path, bag: Path) -> list[Said]:
    try:
        from stl_predictor.ros.harness import live_answers
    except ImportError as cause:
        print(f"  ROS 2 cannot be imported ({cause}),")
        print("  so this is an offline replay, with no node.\n")
        predictions = map(Predictor(load_model(model_path)).update, episode.values.T[: story.end])
        return [Said(prediction.name, prediction.explanation) for prediction in predictions]
    print(
        f"  Its bag is played over DDS at {_SPEED} times speed: both cars' odometry to\n"
        "  relative_state_node, which has the map, and from there to predictor_node.\n",
        flush=True,
    )
    heard = live_answers(model_path, bag, _SPEED, story.end, bag.parent / "nodes.log")
    return [Said(values["message"], values["explanation"]) for values in heard]


def _print_scores(evaluation: Evaluation) -> None:
    rows = list(readable(evaluation.summary(), _SCORES))
    width = max(len(caption) for caption, *_ in rows)
    for caption, text, _ in rows:
        print(f"  {caption:{width}}  {text}")
    print(
        f"\n  In time means within {evaluation.deadline:g} s. "
        "This town is easy, and real traffic is much harder.",
        flush=True,
    )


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
