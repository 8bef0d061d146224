"""Each channel's signals by class, under the windows and thresholds that test it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from stl_predictor.arrays import Floats, Indices
from stl_predictor.counting.steps import truth_of
from stl_predictor.data import Episode
from stl_predictor.evaluation.report import drawing
from stl_predictor.evaluation.report.drawing import COLOURS, INK, Picture, spread
from stl_predictor.evaluation.scoring import Evaluation
from stl_predictor.logic.primitives import Primitive
from stl_predictor.model import Model
from stl_predictor.model.definition.trees import Branch, Tree
from stl_predictor.model.labels import CLEAR, CROSSING, NAMES
from stl_predictor.signals.stamps import SECOND, nanoseconds

MOST_CHANNELS, MOST_TESTS, MOST_TRACES = 18, 4, 30
_MOST_POINTS = 1000
_SHARE_FOR_A_MEDIAN = 0.25
"""The median of the few longest drives would be noise."""


class ChannelPanel(NamedTuple):
    channel: str
    picture: Picture
    tests: list[Primitive]
    tests_left_out: int


class Stretch(NamedTuple):
    """The steps of an episode that the model's windows span."""

    episode: Episode
    first: int
    """Below 0 where a sliding window reaches back to before the episode."""


def channel_panels(evaluation: Evaluation) -> tuple[list[ChannelPanel], list[str]]:
    """The channels that matter most, in that order, and the names of the others."""
    model = evaluation.models[0]
    influence = influences(model)
    tests: dict[str, list[Primitive]] = {channel.name: [] for channel in model.channels}
    for test in sorted(influence, key=lambda test: -influence[test]):
        if test.predicate.channel != model.clock:
            tests.setdefault(test.predicate.channel, []).append(test)
    names = sorted(tests, key=lambda name: -sum(influence[test] for test in tests[name]))
    signals = {
        label: [signal_of(model, stretch) for stretch in spread(found, MOST_TRACES)]
        for label, found in stretches(evaluation).items()
    }
    panels = []
    for name in names[:MOST_CHANNELS]:
        drawn, rest = tests[name][:MOST_TESTS], tests[name][MOST_TESTS:]
        panels.append(ChannelPanel(name, _picture(model, name, signals, drawn), drawn, len(rest)))
    return panels, names[MOST_CHANNELS:]


def influences(model: Model) -> dict[Primitive, float]:
    """A test counts by the weights of its rules, or by its tree's share of the vote.

    That share is halved for each level below the root. Those of an alarm's formula count alike.
    """

    def shares(tree: Tree, share: float) -> Iterator[tuple[Primitive, float]]:
        if isinstance(tree, Branch):
            yield tree.test, share
            yield from shares(tree.then, share / 2)
            yield from shares(tree.otherwise, share / 2)

    influence: dict[Primitive, float] = defaultdict(float)
    for stage in model.stages:
        for voter in stage.voters:
            for test, share in shares(voter.tree, voter.weight / stage.total_weight):
                influence[test] += share
    for rule in model.rules.rules if model.rules else ():
        for test in rule.conditions:
            influence[test.negation if test.negation in influence else test] += abs(rule.weight)
    for plain in model.levels.alarm.rules if model.levels else ():
        influence |= dict.fromkeys(plain.tests.values(), 1.0)
    return influence


def stretches(evaluation: Evaluation) -> dict[int, list[Stretch]]:
    """A sliding model's windows end when a crossing's alarm is due, or show no crossing."""
    model, episodes = evaluation.models[0], [outcome.episode for outcome in evaluation.outcomes]
    if evaluation.alarm_scores is None:
        return {
            label: [Stretch(episode, 0) for episode in episodes if episode.label == label]
            for label in (CLEAR, CROSSING)
        }
    steps = evaluation.alarm_scores.steps

    def ending_at(places: Indices) -> list[Stretch]:
        return [Stretch(episodes[n], end + 1 - model.steps) for n, end in map(steps.locate, places)]

    def is_clear(stretch: Stretch) -> bool:
        episode, first = stretch
        return not truth_of(episode)[max(first, 0) : first + model.steps].any()

    begins, ends, is_under_way, is_timed = steps.crossings
    due = np.minimum(begins + nanoseconds(evaluation.deadline) // model.period, ends - 1)
    others = np.flatnonzero(~steps.truth)
    others = others[:: -(len(others) // (4 * MOST_TRACES) + 1)]
    return {
        CLEAR: list(filter(is_clear, ending_at(others))),
        CROSSING: ending_at(np.where(is_timed, due, ends - 1)[~is_under_way]),
    }


def signal_of(model: Model, stretch: Stretch) -> Floats:
    """[channels and rates, steps], with NaN before the episode's start."""
    first = max(stretch.first, 0)
    # A rate needs the steps before the stretch, too.
    lead_in = min(max((rate.span for rate in model.rates), default=0), first)
    values = stretch.episode.values[:, first - lead_in : stretch.first + model.steps]
    signal = np.array(list(model.signal(values).values()))[:, lead_in:]
    return np.pad(signal, ((0, 0), (first - stretch.first, 0)), constant_values=np.nan)


def _picture(
    model: Model, channel: str, signals: dict[int, list[Floats]], tests: Sequence[Primitive]
) -> Picture:
    now = model.steps - 1 if model.sliding else 0
    seconds = (np.arange(model.steps) - now) * model.period / SECOND
    axes = drawing.new_axes(f"Seconds from {'now' if model.sliding else 'the start'}")
    for label, found in signals.items():
        if found:
            _draw_class(axes, label, seconds, [signal[model.rows[channel]] for signal in found])
    middles = []
    for test in tests:
        first, last = test.start, test.horizon
        if test.past:  # In an episode, such a test applies at every step.
            first, last = max(now - last, 0), model.steps - 1
        window, threshold = seconds[[first, last]], test.predicate.threshold
        axes.plot(window, [threshold] * 2, "|-", color=INK, lw=2, ms=9, mew=1.5)
        if first == last:  # A bar of no length would be easy to overlook.
            axes.axhline(threshold, color=INK, lw=0.6, ls=":")
        middles.append((window.mean(), threshold))
    axes.margins(x=0.02, y=0.14)
    drawing.number_places(axes, middles)
    if any(signals.values()):
        drawing.legend_above(axes)
    return drawing.picture_of(axes)


def _draw_class(axes: Axes, label: int, seconds: Floats, traces: Sequence[Floats]) -> None:
    longest = max(map(len, traces))
    table = np.full((longest, len(traces)), np.nan)
    for column, trace in zip(table.T, traces, strict=True):
        column[: len(trace)] = trace
    shown = slice(0, longest, -(-longest // _MOST_POINTS))
    axes.plot(seconds[shown], table[shown], color=COLOURS[label], lw=0.5, alpha=0.22, zorder=1)
    enough = np.isfinite(table[shown]).mean(axis=1) >= _SHARE_FOR_A_MEDIAN
    median = np.full(len(enough), np.nan)
    median[enough] = np.nanmedian(table[shown][enough], axis=1)
    axes.plot(seconds[shown], median, color=COLOURS[label], lw=1.8, label=NAMES[label])
