"""What a formula may test, and what each test costs. Thresholds are found later."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stl_predictor.learning.tuning import TUNING
from stl_predictor.logic import Predicate
from stl_predictor.logic.formulas import MAX_STEP
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.known_channels import known_as
from stl_predictor.signals.stamps import SECOND

USUAL = (
    ("crosswalk_distance", "<"),
    ("stop_margin", ">"),
    ("lead_headway", ">"),
    ("stop_line_distance", ">"),
)
"""A lead that yields to a pedestrian stops short of a near crosswalk, with no other cause."""
_NO_EVIDENCE = {("stop_line_distance", "<"), ("lead_headway", "<")}
"""These explain a stop with no pedestrian. Where one goes with crossings, that is the site's."""
_ASIDE = {"y", "z", "vy", "vz"}
_SHORTEST_WINDOW = SECOND // 2
_HALVINGS = 6


class Window(NamedTuple):
    start: int
    horizon: int
    past: bool = True


SINCE_THE_START = Window(0, MAX_STEP)


class Candidate(NamedTuple):
    shape: Primitive
    price: float
    """The share of the formula's gain that it costs."""
    meaning: str = ""
    """The usual name of its channel, if that is one of the lead's."""
    is_usual: bool = False


def recent_windows(longest: int, period: int) -> list[Window]:
    """The present step; and half a second, doubled until it reaches the longest."""
    spans, span = [0], max(round(_SHORTEST_WINDOW / period), 1)
    while span < longest:
        spans.append(span)
        span *= 2
    return [Window(0, span) for span in sorted({*spans, longest})]


def anchored_windows(steps: int) -> list[Window]:
    """The whole signal, its halves, their halves and so on, each overlapping the next by half."""
    lengths = sorted({max(steps >> halvings, 1) for halvings in range(_HALVINGS)})
    return [
        Window(end - length, end - 1, past=False)
        for length in lengths
        for end in range(steps, length - 1, -max(length // 2, 1))
    ]


def candidates_for(model: Model, windows: Sequence[Window], primitives: str) -> list[Candidate]:
    """`primitives` is the option: first or second order, or both."""
    meanings = {channel.name: known_as(channel) for channel in model.channels}
    candidates = []
    for channel in (name for name in model.rows if name != model.clock):
        meaning = meanings.get(channel, "")
        for comparison in (each for each in "<>" if (meaning, each) not in _NO_EVIDENCE):
            predicate = Predicate(channel, comparison, 0)
            candidates += [
                _priced(shape, meaning)
                for window in windows
                if window.past or window.start >= model.spans[channel]
                for shape in _shapes(window, predicate, primitives, model)
            ]
    return candidates


def _priced(shape: Primitive, meaning: str) -> Candidate:
    has_window = shape.horizon > 0
    if (meaning, shape.predicate.comparison) in USUAL and not has_window:
        return Candidate(shape, TUNING.usual_price, meaning, is_usual=True)
    extra = TUNING.window_price * has_window + TUNING.aside_price * (meaning in _ASIDE)
    return Candidate(shape, TUNING.price + extra, meaning)


def _shapes(
    window: Window, predicate: Predicate, primitives: str, model: Model
) -> Iterator[Primitive]:
    start, horizon, past = window
    inners = [0] if primitives != "second" else []
    if primitives != "first" and horizon > start:
        # No longer than a part of the window, and no longer than the shortest that ends now.
        longest = _SHORTEST_WINDOW // model.period if past else horizon
        inners.append(max(min((horizon - start) // 3, longest), 1))
    for inner in inners:
        end = horizon if window == SINCE_THE_START else horizon - inner
        if horizon > start:
            yield Primitive(False, start, end, predicate, inner, past)
        # "Always so far" holds at the first step of every episode, whatever its class.
        if window != SINCE_THE_START:
            yield Primitive(True, start, end, predicate, inner, past)
