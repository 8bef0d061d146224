"""The alarms and misses that the page has room to show from above."""

from collections.abc import Sequence
from typing import NamedTuple

from stl_predictor.evaluation.report.drawing import spread
from stl_predictor.evaluation.report.events import Event, Verdict, prediction_at
from stl_predictor.evaluation.report.from_above import View, view_of
from stl_predictor.model import Prediction

MOST_VIEWS = 100
"""For each verdict. A view takes a few kilobytes."""


class Exhibit(NamedTuple):
    event: Event
    view: View
    said: Prediction


class Gallery(NamedTuple):
    verdict: Verdict
    total: int
    without_poses: int
    """How many of the events lie in drives that have no world-frame states."""
    exhibits: list[Exhibit]


def galleries(events: Sequence[Event]) -> list[Gallery]:
    """One for each verdict that occurs."""
    found = []
    for verdict in Verdict:
        alike = [event for event in events if event.verdict is verdict]
        drawable = [event for event in alike if event.outcome.episode.overhead is not None]
        if alike:
            exhibits = [_exhibit(event) for event in spread(drawable, MOST_VIEWS)]
            found.append(Gallery(verdict, len(alike), len(alike) - len(drawable), exhibits))
    return found


def _exhibit(event: Event) -> Exhibit:
    outcome, step = event.outcome, event.step
    view = view_of(outcome.episode, step, outcome.model.period)
    return Exhibit(event, view, prediction_at(outcome, step))
