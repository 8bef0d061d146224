"""What a rule may test. A column is a primitive whose threshold is still to be chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_predictor.arrays import Floats
from stl_predictor.learning.rules.examples import Examples
from stl_predictor.learning.rules.kernels import NOT_OPEN
from stl_predictor.logic import Predicate
from stl_predictor.logic.primitives import Primitive

MOST_THRESHOLDS = NOT_OPEN - 1
_MOST_VALUES = 20_000
"""Thresholds are placed by this many values of each class."""
_DIGITS, _LARGEST_POWER = 15, 306
_FLOAT_NOISE = 1e-10
"""As a share of the values' spread. No threshold lies between values that differ by less."""
_CENTRAL = 0.8


class Scale(NamedTuple):
    """Thresholds in rising order. None equals a value that it was placed by."""

    thresholds: Floats
    roundness: Floats
    """The largest of 1, 5, 10, 50 and so on, or of 0.5, 0.1 and so on, that divides each."""
    lows: Floats
    highs: Floats
    """The nearest value on either side of each."""

    def bins_of(self, values: Floats) -> NDArray[np.uint8]:
        return np.searchsorted(self.thresholds, values).astype(np.uint8)

    def roundest(self, costs: Floats, slack: float) -> int:
        """Of the thresholds that cost about as little as the best, one that keeps a margin.

        With `slack` to spend, it is the roundest of those.
        """
        best = int(costs.argmin())
        worse = np.flatnonzero(costs > costs[best] + slack + 1e-12)
        first = worse[worse < best].max(initial=-1) + 1
        end = worse[worse > best].min(initial=len(costs))
        half_low, half_high = self.lows[first] / 2, self.highs[end - 1] / 2
        offsets = np.abs(self.thresholds[first:end] - (half_low + half_high))
        is_central = offsets <= max(_CENTRAL * (half_high - half_low), offsets.min())
        roundness = np.where(is_central, self.roundness[first:end] * (slack > 0), -1)
        return int(first + np.lexsort((offsets, -roundness))[0])


class Column(NamedTuple):
    shape: Primitive
    """Only its channel, its window and the extreme that it takes matter."""
    scale: Scale
    bins: NDArray[np.uint8]
    """For each example, how many thresholds lie below its decisive value, or NOT_OPEN."""
    favour: float = 1.0
    """What its gain is multiplied by when columns are compared."""

    def primitive(self, threshold: int, above: bool) -> Primitive:
        shape, level = self.shape, float(self.scale.thresholds[threshold])
        predicate = Predicate(shape.predicate.channel, ">" if above else "<", level)
        always = shape.takes_minimum == above or shape.start == shape.horizon
        return replace(shape, always=always, predicate=predicate)


def recent_columns(examples: Examples, channel: str, spans: Sequence[int]) -> Iterator[Column]:
    """A channel's value now, and its least and greatest over each of the spans that end now."""
    values = examples.signal[channel]
    seen = examples.pick(values)
    scale = scale_for(seen[examples.positive], seen[~examples.positive])
    # Binning keeps the order, so it commutes with min and max, which are far faster on bytes.
    bins = scale.bins_of(values)
    shapes = [(">", 0), *((comparison, span) for span in spans for comparison in "><")]
    for comparison, span in shapes if len(scale.thresholds) else []:
        shape = Primitive(True, 0, span, Predicate(channel, comparison, 0), past=True)
        yield Column(shape, scale, examples.pick(shape.so_far(bins)))


def column_like(examples: Examples, shape: Primitive) -> Column:
    """The column of a primitive that a solver found, with its threshold among the others."""
    so_far = shape.so_far(examples.signal[shape.predicate.channel])
    is_open = examples.steps >= shape.opens
    seen = so_far[examples.lanes, np.maximum(examples.steps - shape.opens, 0)]
    scale = scale_for(seen[is_open], found=shape.predicate.threshold)
    return Column(shape, scale, np.where(is_open, scale.bins_of(seen), NOT_OPEN).astype(np.uint8))


def scale_for(*classes: Floats, found: float | None = None) -> Scale:
    """The roundest number between each two neighbouring quantiles, with as many for each class."""
    marks = np.unique(np.concatenate([_marks(c, MOST_THRESHOLDS // len(classes)) for c in classes]))
    marks = marks[np.isfinite(marks)]  # The rate of a huge value can overflow.
    lows, highs = marks[:-1], marks[1:]
    spread = marks[-1 - len(marks) // 10] / 2 - marks[len(marks) // 10] / 2 if len(marks) else 0
    are_apart = highs / 2 - lows / 2 > _FLOAT_NOISE * spread
    lows, highs = lows[are_apart], highs[are_apart]
    middles = lows / 2 + highs / 2
    thresholds, roundness = middles.copy(), np.zeros(len(middles))
    largest = min(int(np.log10(np.abs(marks).max(initial=1e-290))) + 1, _LARGEST_POWER)
    for power in range(largest, largest - _DIGITS, -1):
        for unit in (5 * 10.0**power, 10.0**power):
            rounded = np.round(middles / unit) * unit
            fits = np.flatnonzero((roundness == 0) & (lows < rounded) & (rounded < highs))
            # Printing drops the last bit that the product may have gained.
            thresholds[fits] = [float(f"{number:.15g}") for number in rounded[fits]]
            roundness[fits] = unit
        if roundness.all():
            break
    scale = Scale(thresholds, roundness, lows, highs)
    if found is None or found in thresholds or found in marks:
        return scale
    place = np.searchsorted(thresholds, found)
    low, high = marks[marks < found], marks[marks > found]
    entry = found, 0, low[-1] if len(low) else found, high[0] if len(high) else found
    return Scale(*(np.insert(row, place, value) for row, value in zip(scale, entry, strict=True)))


def _marks(values: Floats, count: int) -> Floats:
    ordered = np.sort(values[:: len(values) // _MOST_VALUES + 1])
    if len(distinct := np.unique(ordered)) <= count:
        return distinct
    return ordered[np.linspace(0, len(ordered) - 1, count).round().astype(int)]
