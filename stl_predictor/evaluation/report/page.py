"""Gathers the report's parts, within bounds on their size, and fills in the page."""

import os
from pathlib import Path
from typing import Any

import jinja2

from stl_predictor.counting.steps import EARLY
from stl_predictor.evaluation.captions import readable, readable_kinds
from stl_predictor.evaluation.intervals import COVERAGE
from stl_predictor.evaluation.report import (
    channels,
    drawing,
    from_above,
    gallery,
    margins,
    mistakes,
    scores,
)
from stl_predictor.evaluation.report.events import events_of
from stl_predictor.evaluation.scoring import Evaluation, confusion
from stl_predictor.files import write_text
from stl_predictor.logic.formulas import in_seconds
from stl_predictor.model import Model
from stl_predictor.model.definition import trees
from stl_predictor.model.labels import CROSSING, NAMES
from stl_predictor.model.words import description
from stl_predictor.model.words.clauses import demand
from stl_predictor.model.words.vocabulary import Vocabulary
from stl_predictor.parallel import track
from stl_predictor.signals.stamps import SECOND

MOST_TIMELINES, MOST_LISTED, MOST_PRIMITIVES = 20, 500, 600

_EPISODE_HEADLINES = ("mcr", "imcr", "brier", "unknown")
_SLIDING_HEADLINES = (
    "in_time",
    "false_alarms_per_hour",
    "delay_median",
    "clear_in_crossings",
    "clear_otherwise",
)


def write_report(evaluation: Evaluation, path: str | os.PathLike[str]) -> None:
    """Writes one HTML file that needs no script, no other file and no network."""
    with drawing.house_style():
        parts = _scores(evaluation) | _drives(evaluation) | _model(evaluation)
    write_text(Path(path), templates().get_template("page.html").render(parts))


def templates() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = "{:,}".format
    pages.globals.update(
        view_width=from_above.WIDTH,
        view_height=from_above.HEIGHT,
        margin_height=margins.HEIGHT,
        trail_seconds=from_above.TRAIL_SECONDS,
        early_seconds=EARLY / SECOND,
        coverage=COVERAGE,
        most_traces=channels.MOST_TRACES,
        names=NAMES,
        in_seconds=in_seconds,
        demand=demand,
        to_formula=trees.to_formula,
        description=description,
    )
    return pages


def _scores(evaluation: Evaluation) -> dict[str, Any]:
    outcomes, alarms, summary = evaluation.outcomes, evaluation.alarm_scores, evaluation.summary()
    headlines = _SLIDING_HEADLINES if alarms else _EPISODE_HEADLINES
    told = (*headlines, "deadline")
    is_timed = summary.get("in_time") is not None
    points = scores.trade_off(alarms) if alarms and summary["crossings"] else []
    # A long drive's last step says little, so all its steps are counted.
    answers = confusion(alarms.steps.truth, alarms.labels) if alarms else summary["confusion"]
    return {
        "summary": summary,
        "is_timed": is_timed,
        "folds": len(evaluation.models),
        "drives": len(outcomes),
        "crossing_drives": sum(outcome.episode.label == CROSSING for outcome in outcomes),
        "headlines": readable(summary, headlines),
        "figures": readable({key: summary[key] for key in summary if key not in told}),
        "kinds": list(readable_kinds(summary)),
        "errors": scores.errors_picture(outcomes),
        "calibration": scores.calibration_picture(*scores.voted_steps(outcomes, alarms)),
        "confusion": answers,
        "points": points,
        "alarms": scores.alarms_picture(points, summary) if points else None,
        "delays": scores.delays_picture(alarms) if alarms and is_timed else None,
    }


def _drives(evaluation: Evaluation) -> dict[str, Any]:
    events = events_of(evaluation)
    found = mistakes.find_mistakes(evaluation.outcomes, events)
    drawn = found[:MOST_TIMELINES]
    return {
        "galleries": list(gallery.galleries(events)),
        "misjudged": len(found),
        "timelines": [mistakes.timeline(m) for m in track(drawn, "Drawing", len(drawn))],
        "listed": found[MOST_TIMELINES:][:MOST_LISTED],
    }


def _model(evaluation: Evaluation) -> dict[str, Any]:
    model = evaluation.models[0]
    panels, left_out = channels.channel_panels(evaluation)
    return {
        "model": model,
        "words": Vocabulary(model),
        "trees_shown": _heaviest_trees(model),
        "panels": panels,
        "channels_left_out": left_out,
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
