"""Gathers the report's parts, within bounds on their size, and fills in the page."""

import os
from pathlib import Path
from typing import Any

import jinja2

from stl_predictor.evaluation.captions import readable
from stl_predictor.evaluation.report import channels, drawing, mistakes, scores
from stl_predictor.evaluation.scoring import Evaluation
from stl_predictor.files import write_text
from stl_predictor.model import Model, description, trees
from stl_predictor.model.vocabulary import Vocabulary
from stl_predictor.parallel import track

MOST_TIMELINES, MOST_LISTED, MOST_PRIMITIVES = 20, 500, 600

_EPISODE_HEADLINES = ("mcr", "imcr", "brier", "unknown")
_SLIDING_HEADLINES = (
    "in_time",
    "detected",
    "false_alarms_per_hour",
    "delay_median",
    "average_precision",
)


def write_report(evaluation: Evaluation, path: str | os.PathLike[str]) -> None:
    """Writes one HTML file that needs no script, no other file and no network."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = "{:,}".format
    with drawing.house_style():
        parts = _scores(evaluation) | _drives(evaluation) | _model(evaluation)
    write_text(Path(path), pages.get_template("page.html").render(parts))


def _scores(evaluation: Evaluation) -> dict[str, Any]:
    outcomes, summary = evaluation.outcomes, evaluation.summary()
    sliding = evaluation.models[0].sliding
    headlines = _SLIDING_HEADLINES if sliding else _EPISODE_HEADLINES
    points = scores.trade_off(outcomes, evaluation.deadline) if summary.get("crossings") else []
    return {
        "folds": len(evaluation.models),
        "drives": len(outcomes),
        "crossing_drives": sum(outcome.episode.label == trees.CROSSING for outcome in outcomes),
        "headlines": readable({key: summary[key] for key in headlines}),
        "figures": readable({key: summary[key] for key in summary if key not in headlines}),
        "errors": scores.errors_picture(outcomes),
        "calibration": scores.calibration_picture(outcomes),
        "confusion": scores.confusion_counts(outcomes),
        "points": points,
        "alarms": points
        and scores.alarms_picture(points, summary["detected"], summary["false_alarms_per_hour"]),
    }


def _drives(evaluation: Evaluation) -> dict[str, Any]:
    found = mistakes.find_mistakes(evaluation.outcomes)
    drawn = found[:MOST_TIMELINES]
    return {
        "misjudged": len(found),
        "timelines": [mistakes.timeline(m) for m in track(drawn, "Drawing", len(drawn))],
        "listed": found[MOST_TIMELINES:][:MOST_LISTED],
    }


def _model(evaluation: Evaluation) -> dict[str, Any]:
    model = evaluation.models[0]
    words = Vocabulary(model).narrator
    panels, channels_left_out = channels.channel_panels(model, evaluation.outcomes)
    return {
        "model": model,
        "words": words,
        "outline": description.outline_rows(model.rules, words) if model.rules else [],
        "size": description.size_of(model),
        "panels": panels,
        "channels_left_out": channels_left_out,
        "most_traces": channels.MOST_TRACES,
        "trees_shown": _heaviest_trees(model),
        "names": trees.NAMES,
        "to_formula": trees.to_formula,
        "rules": description.ways_to_crossing,
        "stage_heading": description.stage_heading,
    }


def _heaviest_trees(model: Model) -> set[tuple[int, int]]:
    """The trees that the page has room for, by their stage's index and their own."""
    ranked = sorted(
        (-voter.weight / stage.total_weight, (row, column), len(trees.primitives(voter.tree)))
        for row, stage in enumerate(model.stages)
        for column, voter in enumerate(stage.voters)
    )
    shown, room = set(), MOST_PRIMITIVES
    for _, place, size in ranked:
        if size <= room:
            shown.add(place)
            room -= max(size, 1)
    return shown
