"""The alarms and misses that the page has room to show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stl_predictor.evaluation.report.drawing import spread
from stl_predictor.evaluation.report.events import Event, Verdict, prediction_at
from stl_predictor.evaluation.report.from_above import View, view_of
from stl_predictor.evaluation.report.margins import Margins, margins_at
from stl_predictor.model import Prediction

MOST_VIEWS = 100
"""For each verdict. A view takes a few kilobytes."""


class Exhibit(NamedTuple):
    event: Event
    view: View | None
    margins: Margins | None
    said: Prediction


def galleries(events: Sequence[Event]) -> Iterator[tuple[Verdict, int, list[Exhibit]]]:
    """Each verdict that occurs, how often it does, and the events that are shown."""
    for verdict in Verdict:
        if alike := [event for event in events if event.verdict is verdict]:
            yield verdict, len(alike), [_exhibit(event) for event in spread(alike, MOST_VIEWS)]


def _exhibit(event: Event) -> Exhibit:
    outcome, step = event.outcome, event.step
    has_poses = outcome.episode.overhead is not None
    view = view_of(outcome.episode, step, outcome.model.period) if has_poses else None
    return Exhibit(event, view, margins_at(outcome, step), prediction_at(outcome, step))
